import { setImmediate as nextTurn } from 'node:timers/promises';
import t from 'tap';
import { startProcesses } from '../support/hooklane.js';
import { acceptedIds, eventIds, passMarker, startSubscriber } from '../support/subscriber.js';

// A failing event is tried three times at once, and again only when a test asks for it, or a minute later.
const hooklane = await startProcesses(t, { env: { WEBHOOK_RETRY_SCHEDULE: '20ms,20ms,1h' } });
t.jobs = 4;

/** An ordered subscription that has come to a stop: its receiver refuses the event with the given index. */
async function startBlocked(t, { count, refused, ...options }) {
  const respond = (request) => ([request.json()].flat().some(({ payload }) => payload.n === refused) ? 500 : 200);
  const subscriber = await startSubscriber(t, hooklane, { ordered: true, respond, ...options });
  const ids = await subscriber.triggerMany(count);
  await subscriber.until(({ failure_count }) => failure_count === 3);
  const mend = () => {
    subscriber.receiver.respond = () => 200;
  };
  return { ...subscriber, ids, mend };
}

t.test('events arrive in the order accepted, one at a time, although some fail at first', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { ordered: true, concurrency: 50 });
  const { receiver } = subscriber;
  receiver.respond = () => nextTurn(receiver.requests.length % 25 === 0 ? 500 : 200);
  const ids = [];
  for (let i = 0; i < 6; i++) ids.push(...(await subscriber.triggerMany(25)));
  await receiver.received(150, ({ status }) => status === 200);
  t.same(acceptedIds(receiver), ids);
  t.same(receiver.ids(), receiver.ids().sort());
  t.equal(receiver.mostInFlight, 1);
});

t.test('a failing event holds back the later ones until it succeeds', async (t) => {
  const { ids, receiver, mend, retry, drained, trigger } = await startBlocked(t, { count: 4, refused: 1 });
  ids.push(await trigger());
  await passMarker(t, hooklane);
  t.same(receiver.ids(), [ids[0], ids[1], ids[1], ids[1]]);

  mend();
  await retry(ids[1]);
  await drained();
  t.same(acceptedIds(receiver), ids);
});

t.test('skipping the failing event lets the later ones go; skipping a waiting one does not', async (t) => {
  const { ids, receiver, skip, drained } = await startBlocked(t, { count: 5, refused: 1 });
  await skip(ids[2]);
  await passMarker(t, hooklane);
  t.equal(receiver.requests.length, 4);

  await skip(ids[1]);
  await drained();
  t.same(acceptedIds(receiver), [ids[0], ids[3], ids[4]]);
});

t.test('retrying the failing event by hand uses none of its schedule', async (t) => {
  const { ids, retry, attempts, state } = await startBlocked(t, { count: 3, refused: 0 });
  for (const count of [4, 5]) {
    await retry(ids[0]);
    await attempts(count);
  }
  t.match(await state(), { is_active: true, failure_count: 3 });
});

t.test('an event that uses up its schedule deactivates the subscription, and stays first', async (t) => {
  const options = { count: 3, refused: 0, retry_schedule: ['20ms', '20ms'] };
  const { ids, receiver, mend, until, patch, drained } = await startBlocked(t, options);
  const state = await until(({ is_active }) => !is_active);
  t.match(state, { deactivation_reason: 'ordered_delivery_failed', backlog: 3, failed_count: 0 });
  t.same(receiver.ids(), Array(3).fill(ids[0]));

  mend();
  await patch({ is_active: true });
  await drained();
  t.same(acceptedIds(receiver), ids);
});

t.test('a failing batch is repeated as it was, and retrying any of its events sends it', async (t) => {
  const { ids, receiver, mend, retry, drained } = await startBlocked(t, { count: 10, refused: 4, batch_size: 3 });
  t.same(receiver.requests.map(eventIds), [ids.slice(0, 3), ...Array(3).fill(ids.slice(3, 6))]);
  t.equal(new Set(receiver.ids().slice(1)).size, 1);

  mend();
  await retry(ids[4]);
  await drained();
  t.same(acceptedIds(receiver), ids);
});

t.test('skipping one event of a failing batch sends the rest of it first', async (t) => {
  const { ids, receiver, skip, drained } = await startBlocked(t, { count: 10, refused: 4, batch_size: 3 });
  await skip(ids[4]);
  await drained();
  t.same(acceptedIds(receiver), ids.toSpliced(4, 1));
});

t.test('a replay arrives in order, ahead of later events that wait', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { ordered: true });
  const old = await subscriber.triggerMany(10);
  await subscriber.drained();
  const all = await subscriber.withBacklog(async () => {
    const waiting = await subscriber.triggerMany(5);
    await subscriber.replay({ since: '2020-01-01T00:00:00Z' });
    return [...old, ...waiting];
  });
  await subscriber.drained();
  t.same(subscriber.receiver.ids(), [...old, ...all]);
});

t.test('a replay of an earlier event is not held back by a later one that fails', async (t) => {
  const { ids, receiver, replay } = await startBlocked(t, { count: 3, refused: 1 });
  await replay({ event_ids: [ids[0]] });
  await receiver.received(5);
  await passMarker(t, hooklane);
  t.same(receiver.ids().slice(4), [ids[0]]);
});

for (const replayed of [0, 1]) {
  t.test(`replaying event ${replayed + 1} of a failing batch does not let the others overtake it`, async (t) => {
    const subscriber = await startBlocked(t, { count: 5, refused: 2, batch_size: 3 });
    const { ids, account, path } = subscriber;
    subscriber.mend();
    await subscriber.patch({ is_active: false });
    const { id } = await subscriber.replay({ event_ids: [ids[replayed]] });
    t.equal((await account.get(`${path}/replays/${id}`)).body.status, 'done');
    await subscriber.patch({ is_active: true });
    await subscriber.drained();
    t.same(acceptedIds(subscriber.receiver), ids);
  });
}
