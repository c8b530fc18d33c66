import t from 'tap';
import { startProcesses } from '../support/hooklane.js';
import { acceptedIds, gate, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

t.test('on SIGTERM a worker finishes its attempts in flight, starts no more, and none is repeated', async (t) => {
  const hooklane = await startProcesses(t, { workers: 1, env: { WEBHOOK_TIMEOUT: '1m' } });
  const [worker] = hooklane.workers;
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 4 });
  const ids = await subscriber.triggerMany(30);
  await subscriber.receiver.received(4);

  const exited = worker.kill('SIGTERM');
  await until(() => worker.stdout.includes('"msg":"stopping"'));
  open();
  t.equal(await exited, 0);
  t.equal(subscriber.receiver.requests.length, 4);
  t.match(await subscriber.state(), { backlog: 26, failure_count: 0 }, 'their results were stored before the exit');

  await hooklane.start('worker');
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver).sort(), ids);
});
