import { mkdirSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { findTarget } from '../../dist/cli/client/target.js';
import { newAccountToken } from '../../dist/src/domain/identity.js';
import { scratchFolder } from '../support/cli.js';

// findTarget only chooses: none of these URLs is called.
const DEV_URL = 'http://127.0.0.1:9500';
const NO_SUCH_PID = 2 ** 31 - 1;
for (const name of Object.keys(process.env)) if (/^(WEBHOOK|HOOKLANE)_/.test(name)) delete process.env[name];

function inFolder({ dotenv = '', devPid }) {
  process.chdir(scratchFolder());
  writeFileSync('.env', dotenv);
  if (!devPid) return;
  mkdirSync('.hooklane');
  writeFileSync('.hooklane/dev.env', 'WEBHOOK_TRIGGER_TOKEN=from-dev\n');
  writeFileSync('.hooklane/dev.json', JSON.stringify({ url: DEV_URL, pid: devPid }));
}

const target = (options = {}) => findTarget(options, ['trigger']);

t.test("the settings' token goes to the service that they describe, and nowhere else", async (t) => {
  const settings = 'WEBHOOK_HOST=0.0.0.0\nWEBHOOK_PORT=9100\nWEBHOOK_TRIGGER_TOKEN=new,old\nWEBHOOK_TIMEOUT=wrong\n';
  inFolder({ dotenv: `${settings}WEBHOOK_PUBLIC_URL=https://hooks.test/a/` });
  const own = { url: 'http://127.0.0.1:9100', token: 'new' };
  t.same(target(), own);
  t.same(target({ url: 'http://localhost:9100/webhooks/' }), own);
  t.equal(target({ url: 'https://hooks.test/a' }).token, 'new');
  for (const url of ['http://127.0.0.1:9101', 'http://hooks.test/a', 'https://hooks.test/b', 'http://other.test:9100'])
    t.strictSame(target({ url }), { url, token: undefined });

  inFolder({ dotenv: `${settings}HOOKLANE_URL=https://other.test` });
  t.strictSame(target(), { url: 'https://other.test', token: undefined });
});

t.test("dev's token goes only to the dev that is running", async (t) => {
  inFolder({ devPid: process.pid });
  t.same(target(), { url: DEV_URL, token: 'from-dev' });
  t.equal(target({ url: 'http://127.0.0.1:9000' }).token, undefined);
  inFolder({ devPid: process.pid, dotenv: 'WEBHOOK_PORT=9100' });
  t.strictSame(target(), { url: 'http://127.0.0.1:9100', token: undefined });
  inFolder({ devPid: NO_SUCH_PID });
  t.equal(target({ url: DEV_URL }).token, undefined);
});

t.test('a flag wins over HOOKLANE_TOKEN, and an exported account token does not hinder a trigger', async (t) => {
  const token = newAccountToken('acme');
  inFolder({ devPid: process.pid, dotenv: `HOOKLANE_TOKEN=${token}` });
  t.equal(findTarget({}, ['account', 'admin']).token, token);
  t.equal(target().token, 'from-dev');
  t.equal(target({ token: 'given' }).token, 'given');
});
