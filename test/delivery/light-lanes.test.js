// A light lane keeps its one entry apart from its keys, which nobody may notice.
import t from 'tap';
import { positionOfId } from '../../dist/src/domain/event.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { acceptedIds, gate, passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const ROOM = 16;
const hooklane = await startInProcess(t, { env: { WEBHOOK_TIMEOUT: '10m', WEBHOOK_MAX_IN_FLIGHT: `${ROOM}` } });
const shard = hooklane.store.shards.at(0);
const lightOf = (id) => shard.redis.hget(shard.keys.key('light'), id);

/** A light lane that is owed one event. `open` lets its request succeed, or those that leave it no room. */
async function startLight(t, isHeld) {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, isHeld ? { respond } : {});
  if (!isHeld) {
    const blocker = await startSubscriber(t, hooklane, { respond });
    for (let i = 1; i < ROOM; i++) await blocker.account.subscribe(blocker.event, `${blocker.receiver.url}/${i}`);
    await blocker.trigger();
    await blocker.receiver.received(ROOM);
  }
  const id = await subscriber.trigger();
  if (isHeld) await subscriber.receiver.received(1);
  await until(async () => (await lightOf(subscriber.subscription.id))?.split(' ').length === (isHeld ? 3 : 2));
  return { subscriber, id, open };
}

/** What each change leaves the receiver with, by the state of the lane. */
const CHANGES = {
  nothing: async (_, id) => ({ waiting: [id], held: [id] }),
  'a second event': async (subscriber, id) => {
    const both = [id, await subscriber.trigger()];
    await subscriber.until(({ backlog }) => backlog === 2);
    return { waiting: both, held: both };
  },
  'a skip': async (subscriber, id) => {
    await subscriber.skip(id);
    return { waiting: [], held: [id] };
  },
  'a retry': async (subscriber, id) => {
    await subscriber.retry(id);
    return { waiting: [id], held: [id] };
  },
  'a replay': async (subscriber, id) => {
    await subscriber.replay({ event_ids: [id] });
    return { waiting: [id], held: [id, id] };
  },
  'dropping the backlog': async (subscriber, id) => {
    await subscriber.patch({ is_active: true, skip_backlog: true });
    return { waiting: [], held: [id] };
  },
  deletion: async (subscriber, id) => {
    await subscriber.account.delete(subscriber.path);
    return { waiting: [], held: [id] };
  },
};

for (const state of ['waiting', 'held']) {
  t.test(`the entry of a light lane that is ${state} is seen by every reader`, async (t) => {
    const { subscriber, id, open } = await startLight(t, state === 'held');
    const { account, subscription } = subscriber;
    const [position, before] = [positionOfId(id), await lightOf(subscription.id)];
    t.has(await subscriber.state(), { backlog: 1 });
    t.match(await subscriber.deliveries('pending'), [{ event_id: id }]);
    t.match(await expectStatus(200, account.get(`/events/${id}/deliveries`)), { data: [{ status: 'pending' }] });
    const range = { ids: [subscription.id], after: 0, through: position, most: 10 };
    t.match((await shard.run('history/read-owed', range)).entries, [`${position}:`], 'retention spares it');
    const counted = { id: subscription.id, after: '0', through: String(position) };
    t.has(await shard.run('history/count-undelivered', counted), { pending: 1 });
    t.equal(await lightOf(subscription.id), before);
    open();
    await subscriber.drained();
  });

  for (const [name, change] of Object.entries(CHANGES)) {
    t.test(`a light lane that is ${state}, and ${name}`, async (t) => {
      const { subscriber, id, open } = await startLight(t, state === 'held');
      const expected = (await change(subscriber, id))[state];
      open();
      await until(async () => (await shard.redis.hget(shard.keys.key('meta'), 'backlog')) === '0');
      await passMarker(t, hooklane);
      t.same(acceptedIds(subscriber.receiver), expected);
      t.equal(await shard.redis.zscore(shard.keys.key('owed'), subscriber.subscription.id), null);
    });
  }
}
