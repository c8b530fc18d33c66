import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

t.test("after Redis has lost writes, a process's cached routes and catalogue are not taken for current", async (t) => {
  const hooklane = await startInProcess(t);
  const { redis, producer } = hooklane;
  await redis.client.save();
  await producer.put('/event-types/a', { schema: { type: 'string' } });
  const lost = await startSubscriber(t, hooklane, { event: 'a' });
  await lost.trigger('text');
  await lost.drained();

  await redis.kill();
  await redis.start();
  await until(async () => (await fetch(`${hooklane.url}/readyz`)).ok);
  // As many changes as were lost, so that a plain count would be where it was.
  await producer.put('/event-types/a', { schema: { type: 'number' } });
  const created = await startSubscriber(t, hooklane, { event: 'a' });
  const id = await created.trigger(1);
  await created.drained();
  t.same(created.receiver.ids(), [id]);
});
