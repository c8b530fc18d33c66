import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { acceptedIds, gate, passMarker, startSubscriber } from '../support/subscriber.js';

const env = { WEBHOOK_RETRY_SCHEDULE: '20ms,20ms,20ms,1h', WEBHOOK_MAX_FAILURES: '3' };
const hooklane = await startInProcess(t, { env });
const isInactive = ({ is_active }) => !is_active;
t.jobs = 4;

t.test('a subscription is deactivated when failure_count exceeds the threshold, not when it reaches it', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 500 });
  await subscriber.trigger();
  const state = await subscriber.until(isInactive);
  t.match(state, { failure_count: 4, deactivation_reason: 'too_many_failures', deactivated_at: /Z$/, backlog: 1 });
  t.equal(subscriber.receiver.requests.length, 4);
});

t.test('a success zeroes the count', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  const { receiver } = subscriber;
  receiver.respond = () => (receiver.requests.length % 4 === 0 ? 200 : 500);
  for (const attempts of [4, 8]) {
    await subscriber.trigger();
    await subscriber.attempts(attempts);
  }
  t.match(await subscriber.state(), { is_active: true, failure_count: 0, backlog: 0 });
});

t.test('a 410 deactivates at once; nothing is sent or lost until reactivation', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 410 });
  const first = await subscriber.trigger();
  t.match(await subscriber.until(isInactive), { failure_count: 1, deactivation_reason: 'gone' });

  subscriber.receiver.respond = () => 200;
  const later = await subscriber.triggerMany(40);
  await subscriber.until(({ backlog }) => backlog === 41);
  await passMarker(t, hooklane);
  t.same(subscriber.receiver.ids(), [first]);

  const reactivated = await subscriber.patch({ is_active: true });
  t.match(reactivated, { is_active: true, failure_count: 0, deactivated_at: null, deactivation_reason: null });
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver).sort(), [first, ...later]);
});

t.test('reactivation does not wait for a retry that is far off', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 500 });
  const id = await subscriber.trigger();
  await subscriber.until(isInactive);
  subscriber.receiver.respond = () => 200;
  await subscriber.patch({ is_active: true });
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver), [id]);
});

t.test('skip_backlog starts from now', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 410 });
  await subscriber.trigger();
  await subscriber.until(isInactive);
  subscriber.receiver.respond = () => 200;
  await subscriber.triggerMany(40);

  t.match(await subscriber.patch({ is_active: true, skip_backlog: true }), { backlog: 0, retrying_count: 0 });
  const id = await subscriber.trigger();
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver), [id]);
});

t.test('skip_backlog also drops a delivery that is in flight and then fails', async (t) => {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 1 });
  const [inFlight] = await subscriber.triggerMany(10);
  await subscriber.receiver.received(1);
  await subscriber.patch({ is_active: true, skip_backlog: true });
  subscriber.receiver.respond = () => 200;
  open(500);

  const id = await subscriber.trigger();
  await subscriber.drained();
  t.same(subscriber.receiver.ids(), [inFlight, id]);
});
