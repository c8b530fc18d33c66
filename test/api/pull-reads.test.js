import t from 'tap';
import { ArchiveUnavailable } from '../../dist/src/domain/history.js';
import { idsOf, read, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h' } });
const { redis, store } = hooklane;
const EPOCH = '1970-01-01';
const to = ({ userId }) => ({ accounts: [userId] });

/** Puts `around(query, read)` in the way of reads of the log, the API's and the worker's. Returns what undoes that. */
function interceptReads(t, around) {
  const prototype = Object.getPrototypeOf(store.history);
  const { events } = prototype;
  prototype.events = function (query) {
    return around(query, () => events.call(this, query));
  };
  const undo = () => void Object.assign(prototype, { events });
  t.teardown(undo);
  return undo;
}

/** Counts the reads that are made for accounts, and all the events that reads return. */
function countReads(t) {
  const seen = { reads: 0, events: 0 };
  interceptReads(t, async ({ viewer }, read) => {
    const found = await read();
    if (viewer) seen.reads++;
    seen.events += found.length;
    return found;
  });
  return seen;
}

const bytesFromRedis = async () => Number(/total_net_output_bytes:(\d+)/.exec(await redis.client.info('stats'))[1]);

t.test("pulls and replays do not read other accounts' events, and their cursors tell nothing of them", async (t) => {
  const account = await hooklane.account();
  const ids = [];
  for (let round = 0; round < 3; round++) {
    ids.push((await hooklane.trigger('mine', {}, to(account))).id);
    await hooklane.triggerMany('mine', 1000, { accounts: ['another'] });
  }
  const { receiver, replay } = await startSubscriber(t, hooklane, { account, event: 'mine' });
  const seen = countReads(t);

  const page = await read(account, '/events');
  t.same([idsOf(page.data), page.has_more], [ids, false]);
  t.same(idsOf((await read(account, '/events?order=desc&limit=2')).data), [ids[2], ids[1]]);
  await replay({ since: EPOCH });
  await receiver.received(3);
  t.ok(seen.events < 20, `${seen.events} events read`);

  for (const query of ['since=now', 'event=mine', 'event=none', `cursor=${page.next}&wait=1ms`]) {
    t.equal((await read(account, `/events?${query}`)).next, /\d+/.exec(ids[2])[0], query);
  }
});

t.test("a long poll is not woken by other accounts' events, nor by other types", async (t) => {
  const account = await hooklane.account();
  const { next } = await read(account, '/events?since=now');
  // Another poll shows when the process has heard of an event.
  async function heard(fields) {
    const { next } = await read(hooklane.admin, '/events?since=now');
    const poll = read(hooklane.admin, `/events?wait=60s&cursor=${next}`);
    await hooklane.trigger('noise', {}, fields);
    await poll;
  }
  const seen = countReads(t);

  const poll = read(account, `/events?event=awaited&wait=60s&cursor=${next}`);
  await until(() => seen.reads > 0);
  for (let round = 0; round < 10; round++) await heard(round % 2 ? to(account) : { accounts: ['another'] });
  t.ok(seen.reads <= 2, `${seen.reads} reads`);
  const { id } = await hooklane.trigger('awaited', {}, to(account));
  t.same(idsOf((await poll).data), [id]);
});

t.test('the attempts of an old event are on the first page, with ids that stay', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { batch_size: 1000 });
  const { account, path, event } = subscriber;
  await subscriber.trigger();
  const [attempt] = await subscriber.attempts(1);
  await subscriber.triggerMany(3000);
  await passMarker(t, hooklane);
  await subscriber.drained();

  const before = await bytesFromRedis();
  const page = await read(account, `${path}/attempts?event_id=${attempt.event_id}&expand=true`);
  t.strictSame(page, { data: [{ ...attempt, event }], next: null });
  t.match(attempt.id, /^att_\w+$/);
  t.ok((await bytesFromRedis()) - before < 100_000);
});

t.test('an erased payload is not shown, sent or replayed', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { filter: { keep: true } });
  const { account, path, receiver } = subscriber;
  const [erased, kept] = await subscriber.withBacklog(async () => {
    const ids = [await subscriber.trigger({ keep: true, n: 1 }), await subscriber.trigger({ keep: true, n: 2 })];
    await refused(t, account.delete(`/events/${ids[0]}/payload`), 401, 'unauthorized');
    await expectStatus(204, hooklane.manage.delete(`/events/${ids[0]}/payload`));
    t.match((await read(account, `/events/${ids[0]}/deliveries`)).data, [{ status: 'erased' }]);
    return ids;
  });
  await subscriber.drained();
  t.hasStrict(await read(account, `/events/${erased}`), { payload: null, erased: true });
  t.match((await read(account, `/events/${erased}/deliveries`)).data, [{ status: 'erased', detail: /erased/ }]);
  await refusedField(t, account.post(`${path}/replay`, { event_ids: [erased] }), /payload erased/);
  await subscriber.replay({ since: EPOCH });
  await receiver.received(2);
  await subscriber.drained();
  t.same(receiver.ids(), [kept, kept]);
  await refused(t, hooklane.admin.delete('/events/evt_1/payload'), 404, 'not_found');
});

t.test("a test can send a type's example, and none is sent for a suspended account", async (t) => {
  const { account, path, receiver } = await startSubscriber(t, hooklane);
  await expectStatus(201, hooklane.producer.put('/event-types/shown', { example: { amount: 5 } }));
  t.match(await expectStatus(200, account.post(`${path}/test`, { event: 'shown' })), { success: true, manual: true });
  t.match(receiver.requests[0].json(), { event: 'shown', payload: { amount: 5 } });
  await refused(t, account.post(`${path}/test`, { event: 'unknown' }), 404, 'not_found');
  await expectStatus(200, hooklane.admin.patch(`/admin/accounts/${account.userId}`, { suspended: true }));
  await refused(t, hooklane.as(hooklane.manage.token, account.userId).post(`${path}/test`), 403, 'account_suspended');
});

t.test('a replay of the failed can take in those that wait for a retry', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 500 });
  const { account, path, event, receiver } = subscriber;
  await subscriber.trigger();
  const [{ time }] = await subscriber.attempts(1);
  await until(() => Date.now() > Date.parse(time));
  const since = new Date().toISOString();
  const recent = await subscriber.trigger();
  await subscriber.attempts(2);
  const { data } = await read(account, `${path}/deliveries?expand=true`);
  t.match(data[1], { event, status: 'retrying', last_status_code: 500 });

  receiver.respond = () => 200;
  await subscriber.replay({ status: 'failed', since, include_retrying: true });
  t.equal((await receiver.received(3))[2].id, recent);
});

t.test('a replay by ids', async (t) => {
  await t.test('just after the 200 is sent again', async (t) => {
    const subscriber = await startSubscriber(t, hooklane);
    for (let round = 1; round <= 5; round++) {
      const id = await subscriber.trigger();
      await subscriber.receiver.received(1, (request) => request.id === id);
      await subscriber.replay({ event_ids: [id] });
      t.equal((await subscriber.receiver.received(2, (request) => request.id === id)).length, 2);
    }
  });

  await t.test('that Redis cuts short is finished by a worker', async (t) => {
    const ids = await hooklane.triggerMany('cut.short', 300);
    const subscriber = await startSubscriber(t, hooklane, { event: 'cut.short', batch_size: 100 });
    store.replays.advance = () => {
      delete store.replays.advance;
      return Promise.reject(new Error('Connection is closed.'));
    };
    const { id, status } = await subscriber.replay({ event_ids: ids });
    t.equal(status, 'running');
    await until(async () => (await read(subscriber.account, `${subscriber.path}/replays/${id}`)).status === 'done');
    await subscriber.drained();
    t.same(subscriber.receiver.requests.flatMap((request) => idsOf(request.json())).sort(), ids);
  });

  await t.test('waits for the fan-out, which may not bring the event', async (t) => {
    const idle = await startInProcess(t, { roles: ['api'] });
    const receiver = await startReceiver(t);
    const account = await idle.account();
    const path = `/subscriptions/${(await account.subscribe('before', receiver.url)).id}`;
    const { id } = await idle.trigger('after');
    await expectStatus(200, account.patch(path, { events: ['after'] }));
    t.match(await expectStatus(202, account.post(`${path}/replay`, { event_ids: [id] })), {
      status: 'running',
      queued: 0,
    });
    await startInProcess(t, { roles: ['worker'], redis: idle.redis });
    t.equal((await receiver.received(1))[0].id, id);
  });
});

t.test('a replay waits out an archive that cannot be read, and a pull says why it cannot answer', async (t) => {
  const ids = await hooklane.triggerMany('outage', 3);
  const { account, path, receiver, replay } = await startSubscriber(t, hooklane, { event: 'outage', ordered: true });
  let refusals = 0;
  const restore = interceptReads(t, async ({ count }, read) => {
    // A replay is planned with reads of one event.
    if (count === 1) return read();
    refusals++;
    throw new ArchiveUnavailable('a test');
  });

  const { id } = await replay({ since: EPOCH });
  await until(() => refusals >= 2);
  t.match(await read(account, `${path}/replays/${id}`), { status: 'running', queued: 0 });
  await refused(t, account.get('/events'), 503, 'archive_unavailable');
  restore();
  await receiver.received(3);
  t.same(receiver.ids(), ids);
});
