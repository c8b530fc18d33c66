import { fileURLToPath } from 'node:url';
import t from 'tap';
import { apiAt } from '../support/client.js';
import { runCommand, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

t.jobs = 3;

for (const [state, signal] of [
  ['down', 'SIGKILL'],
  ['frozen', 'SIGSTOP'],
]) {
  t.test(`SIGTERM ends the service cleanly while Redis is ${state} and a result waits to be settled`, async (t) => {
    const redis = await startRedis(t);
    const service = runCommand(t, ['serve'], { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url });
    const hooklane = apiAt(await service.ready());
    const receiver = await startReceiver(t, () => process.kill(redis.pid, signal) && 200);
    await (await hooklane.account()).subscribe('last', receiver.url);
    // The answer can be lost to the outage that the delivery begins.
    await hooklane.producer.post('/trigger', { event: 'last', payload: 1 });
    await receiver.received(1);
    t.equal(await service.kill('SIGTERM'), 0, 'by itself, not at the deadline', { output: service.output() });
  });
}

t.test('an embedded worker that is closed while Redis is down leaves nothing running', async (t) => {
  const redis = await startRedis(t);
  const bin = fileURLToPath(new URL('embedded-worker.js', import.meta.url));
  const host = runCommand(t, [], { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url }, { bin });
  await until(
    async () => host.stdout.includes('started') && (await redis.client.info('clients')).includes('blocked_clients:5'),
    { timeout: 60_000 },
  );
  await redis.kill();
  await until(() => host.stdout.includes('ECONNREFUSED'));
  host.child.kill('SIGTERM');
  await until(() => host.child.exitCode !== null, { label: 'the process to run out of work' });
  t.equal(host.child.exitCode, 0, 'it exits without process.exit()', { output: host.output() });
});
