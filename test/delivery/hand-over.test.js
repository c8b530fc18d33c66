import t from 'tap';
import { addToMinutes } from '../../dist/src/store/lanes/minutes.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { acceptedIds, gate, hang, passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_TIMEOUT: '10m', WEBHOOK_RETRY_SCHEDULE: '20ms' } });
const { keys } = hooklane.store.shards.at(0);
const fieldOf = ({ subscription }, name) => hooklane.redis.client.hget(keys.key('subscription', subscription.id), name);
const lightOf = async ({ subscription }) =>
  (await hooklane.redis.client.hget(keys.key('light'), subscription.id))?.split(' ');
const turnOf = async (subscriber) => (await lightOf(subscriber))?.[2] ?? fieldOf(subscriber, 'turn');

// Its request keeps one turn open for the whole file.
const anchor = await startSubscriber(t, hooklane, { respond: hang });
await anchor.trigger();
await anchor.receiver.received(1);

/** A subscriber whose lane the worker has left well and empty. */
async function startResting(t) {
  const subscriber = await startSubscriber(t, hooklane);
  await subscriber.trigger();
  await until(async () => (await lightOf(subscriber))?.length === 1);
  return subscriber;
}

t.test('a free lane goes to a turn that is open, with no job of its own', async (t) => {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond });
  await subscriber.trigger();
  await subscriber.receiver.received(1);
  t.equal(await turnOf(subscriber), await turnOf(anchor));
  open();
  t.has(await subscriber.drained(), { backlog: 0 });
});

t.test('a lane that comes due joins a turn that is open', async (t) => {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond });
  await subscriber.withBacklog(() => subscriber.triggerMany(2));
  await subscriber.receiver.received(2);
  t.equal(await turnOf(subscriber), await turnOf(anchor));
  open();
  await subscriber.drained();
});

t.test('a lane that the worker knows is served without reading its options', async (t) => {
  const subscriber = await startResting(t);
  const key = keys.key('subscription', subscriber.subscription.id);
  const callback = await fieldOf(subscriber, 'callback');
  await hooklane.redis.client.hset(key, 'callback', 'unreadable');
  const id = await subscriber.trigger();
  t.equal((await subscriber.receiver.received(2))[1].id, id);
  await hooklane.redis.client.hset(key, 'callback', callback);
  await subscriber.attempts(2);
  const { data } = (await subscriber.account.get(`${subscriber.path}/stats`)).body;
  t.equal(
    data.reduce((sum, { succeeded }) => sum + succeeded, 0),
    2,
  );
});

t.test('a change to a lane that the worker knows takes effect', async (t) => {
  const [moved, paused] = [await startResting(t), await startResting(t)];
  const elsewhere = await startReceiver(t);
  await moved.patch({ url: elsewhere.url });
  await paused.patch({ is_active: false });
  const [id] = [await moved.trigger(), await paused.trigger()];
  await elsewhere.received(1);
  await passMarker(t, hooklane);
  t.same([acceptedIds(elsewhere), moved.receiver.requests.length, paused.receiver.requests.length], [[id], 1, 1]);
});

t.test('a lane that fails is light no longer', async (t) => {
  const subscriber = await startResting(t);
  subscriber.receiver.respond = () => 500;
  await subscriber.trigger();
  t.has(await subscriber.until(({ failed_count }) => failed_count === 1), { failure_count: 2 });
  t.equal(await lightOf(subscriber), undefined);
});

t.test('a lane whose turn Redis has closed gets a new one', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  await hooklane.store.shards.at(0).run('lanes/abandon', { turn: await turnOf(anchor) });
  const ids = await subscriber.withBacklog(() => subscriber.triggerMany(2));
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver).sort(), ids);
});

t.test('totals by minute add up, and the older ones overflow', async (t) => {
  let [recent, overflowed] = ['', []];
  for (const minute of [1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 8]) {
    const { overflow = [], ...added } = addToMinutes(recent, [1, 2, 30], minute * 60_000);
    [recent, overflowed] = [added.recent, [...overflowed, ...overflow]];
  }
  t.same([overflowed.length, overflowed[0], recent], [8, '1 2 4 60', '9 2 4 60']);
});
