import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { banner } from '../../dist/cli/dev/banner.js';
import { generatedSecrets } from '../../dist/cli/dev/secrets.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { cliHere, pasteCurl, pasteListen, scratchFolder, startDev } from '../support/cli.js';
import { clientFor } from '../support/client.js';
import { freePort } from '../support/wait.js';

const VERIFIED = /signature verified {2}demo\.hello .*\n.*"payload":\{"hello":"world"\}/;

t.test('the printed lines show a verified delivery, again when pasted again, and after a restart', async (t) => {
  const cwd = scratchFolder();
  const secretsFile = join(cwd, '.hooklane', 'dev.env');
  const port = String(await freePort());
  const dev = await startDev(t, { cwd, env: { WEBHOOK_HOST: '0.0.0.0', WEBHOOK_PORT: port } });
  t.match(dev.url, /^http:\/\/127\.0\.0\.1:/, 'on loopback, whatever WEBHOOK_HOST says');
  t.match(dev.stdout, `${dev.url}/console`);
  t.match(dev.stdout, `${dev.url}/docs`);
  t.match(dev.stdout, /^\d\d:\d\d:\d\d ready .*url=http/m, 'log lines are for people');
  const withoutSecret = (dev.listenLine + dev.curlLines).replace(/whsec_[\w+/=]+/g, '');
  t.notMatch(withoutSecret, /npx|jq|[!#]/);

  const receiver = await pasteListen(t, dev);
  t.match(await pasteCurl(t, dev, receiver), VERIFIED);
  t.match(await pasteCurl(t, dev, receiver), VERIFIED);

  const [status, doctor] = await Promise.all([cliHere(['status', '--json'], { cwd }), cliHere(['doctor'], { cwd })]);
  t.has(status.json(), { accounts: 2 }, 'commands in the same folder need no URL and no token');
  t.match(doctor, { code: 0, stdout: /Only `hooklane dev` starts[\s\S]*The key opens the store/ });

  t.match(await cliHere(['account', 'put', 'acme'], { cwd }), { code: 0 }, 'nor a manage token');

  const secrets = readFileSync(secretsFile, 'utf8');
  t.equal(statSync(secretsFile).mode & 0o777, 0o600);
  t.equal(readFileSync(join(cwd, '.hooklane', '.gitignore'), 'utf8'), '*\n');
  t.notMatch(dev.output(), /WEBHOOK_ENCRYPTION_KEY=(.+)/.exec(secrets)[1], 'the key is not printed');

  t.equal(await dev.kill('SIGINT'), 0);
  await startDev(t, { cwd, env: { WEBHOOK_PORT: port } });
  t.equal(readFileSync(secretsFile, 'utf8'), secrets, 'the secrets are kept');
  t.match(await pasteCurl(t, dev, receiver), VERIFIED, 'the lines from before the restart');
  t.equal(receiver.output().match(/signature/g).length, 3, 'one delivery for each paste');
});

t.test('a data folder of an earlier release gains a manage token, and keeps its secrets', async (t) => {
  const settings = parseSettings({ WEBHOOK_DATA_DIR: scratchFolder() });
  writeFileSync(join(settings.dataDir, 'dev.env'), 'WEBHOOK_TRIGGER_TOKEN=kept');
  const generated = generatedSecrets(settings);
  t.match(generated, { WEBHOOK_TRIGGER_TOKEN: /^kept$/, WEBHOOK_MANAGE_TOKEN: /^manage_/ });
  t.match(
    banner({ url: 'http://127.0.0.1:9000', listenPort: 9010, settings, generated }),
    generated.WEBHOOK_MANAGE_TOKEN,
  );
});

t.test("the user's own secrets are used, and neither printed nor kept", async (t) => {
  const cwd = scratchFolder();
  const own = {
    WEBHOOK_TRIGGER_TOKEN: 'my-own-trigger-token,my-own-older-token',
    WEBHOOK_ENCRYPTION_KEY: Buffer.from('my-own-key'.padEnd(32)).toString('base64'),
  };
  writeFileSync(join(cwd, 'admin-token'), 'my-own-admin-token\n');
  writeFileSync(join(cwd, '.env'), 'WEBHOOK_ADMIN_TOKEN_FILE=admin-token\n');
  const dev = await startDev(t, { cwd, env: own });

  t.match(dev.stdout, 'set WEBHOOK_TRIGGER_TOKEN, then');
  t.match(await pasteCurl(t, dev, await pasteListen(t, dev), own), VERIFIED);
  t.equal((await clientFor(dev.url, 'my-own-admin-token').get('/admin/status')).status, 200);
  const shownOrKept = dev.output() + readFileSync(join(cwd, '.hooklane', 'dev.env'), 'utf8');
  t.notMatch(shownOrKept, 'my-own');
  t.notMatch(shownOrKept, own.WEBHOOK_ENCRYPTION_KEY);
});

t.test('a data folder that cannot be written is named, without a stack', async (t) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'file'), '');
  const result = await cliHere(['dev'], { cwd, env: { WEBHOOK_DATA_DIR: 'file/data' } });
  t.match(result, { code: 1, stderr: /^file\/data\/dev\.env cannot be written .*WEBHOOK_DATA_DIR.*\n$/ });
});
