import t from 'tap';
import { explain } from '../../dist/cli/failure.js';
import { cli, cliHere, startCli } from '../support/cli.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { freePort, until } from '../support/wait.js';

const hooklane = await startInProcess(t, { roles: ['api'] });

t.test('help ends with 0, and wrong usage with 2', async (t) => {
  const [help, misspelt] = await Promise.all([cliHere(['--help']), cli(t, ['triger\x1b'])]);
  t.match(help, { code: 0, stdout: /Exit codes:/ });
  t.match(misspelt, { code: 2, stderr: /unknown command 'triger\\u001b'\n\(Did you mean trigger\?\)/ });
});

t.test('a refused token ends with 3', async (t) => {
  const result = await cliHere(['status', '--url', hooklane.url, '--token', 'wrong-token']);
  t.match(result, { code: 3, stderr: /^\S+ refused the token\. .*HOOKLANE_TOKEN.*\n$/ });
});

t.test("another URL gets no token from the settings, and its redirect isn't followed", async (t) => {
  const other = await startReceiver(t, () => ({ status: 307, headers: { location: '/elsewhere' } }));
  const env = { ...hooklane.env, WEBHOOK_PORT: new URL(hooklane.url).port };
  t.match(await cliHere(['trigger', 'a', '1'], { env }), { code: 0 });
  t.match(await cliHere(['trigger', 'a', '1', '--url', other.url], { env }), { code: 1, stderr: /status 307/ });
  t.strictSame(
    other.requests.map(({ headers }) => headers.authorization),
    [undefined],
  );
});

t.test('a Redis that goes away is explained and ends with 4, and a bug keeps its stack', async (t) => {
  const { client, kill } = hooklane.redis;
  await client.client('PAUSE', 120_000, 'WRITE');
  const resend = startCli(t, ['resend'], { env: hooklane.env });
  await until(async () => / flags=b /.test(await client.client('LIST')), { timeout: 60_000 });
  await kill();
  t.equal(await resend.exited, 4);
  t.match(resend.stderr, /^Redis became unavailable .*\n$/m);
  t.notMatch(resend.stderr, /^ +at /m);
  t.equal(await explain(new TypeError('a bug')), undefined);
});

t.test('a service that is away ends with 4', async (t) => {
  const result = await cliHere(['trigger', '--url', `http://127.0.0.1:${await freePort()}`], {
    input: '{"event":"a","payload":1}',
  });
  t.match(result, { code: 4, stderr: /^There is no answer from .* Nothing was triggered\.\n$/ });
});
