import t from 'tap';
import { explain } from '../../dist/src/cli/failure.js';
import { cli } from '../support/cli.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startInProcess(t, { roles: ['api'] });

t.test('help ends with 0, and wrong usage with 2', async (t) => {
  const [help, misspelt] = await Promise.all([cli(t, ['--help']), cli(t, ['triger\x1b'])]);
  t.match(help, { code: 0, stdout: /Exit codes:/ });
  t.match(misspelt, { code: 2, stderr: /unknown command 'triger\\u001b'\n\(Did you mean trigger\?\)/ });
});

t.test('a refused token ends with 3', async (t) => {
  const result = await cli(t, ['status', '--url', hooklane.url, '--token', 'wrong-token']);
  t.match(result, { code: 3, stderr: /^\S+ refused the token\. .*HOOKLANE_TOKEN.*\n$/ });
});

t.test("another URL gets no token from the settings, and its redirect isn't followed", async (t) => {
  const other = await startReceiver(t, () => ({ status: 307, headers: { location: '/elsewhere' } }));
  const env = { ...hooklane.env, WEBHOOK_PORT: new URL(hooklane.url).port };
  t.match(await cli(t, ['trigger', 'a', '1'], { env }), { code: 0 });
  t.match(await cli(t, ['trigger', 'a', '1', '--url', other.url], { env }), { code: 1, stderr: /status 307/ });
  t.strictSame(
    other.requests.map(({ headers }) => headers.authorization),
    [undefined],
  );
});

t.test('a Redis that goes away is explained and ends with 4, and a bug keeps its stack', async (t) => {
  await hooklane.redis.kill();
  const error = await hooklane.store.deliveries.resendAll().catch((fault) => fault);
  t.match(await explain(error), { exitCode: 4, message: /^Redis became unavailable/ });
  t.equal(await explain(new TypeError('a bug')), undefined);
});

t.test('a service that is away ends with 4', async (t) => {
  await hooklane.stop();
  const result = await cli(t, ['trigger', '--url', hooklane.url], { input: '{"event":"a","payload":1}' });
  t.match(result, { code: 4, stderr: /^There is no answer from .*\nNothing was triggered\.\n$/ });
});
