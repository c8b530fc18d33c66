import t from 'tap';
import { idsOf, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startProcesses(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1ms', WEBHOOK_MAX_FAILURES: '1000000' } });
const EPOCH = '1970-01-01';

async function subscribed(t, event, options) {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const subscription = await account.subscribe(event, receiver.url, options);
  const path = `/subscriptions/${subscription.id}`;
  const settled = (test) => account.untilSubscription(subscription, test);
  const start = (body) => expectStatus(202, account.post(`${path}/replay`, body));
  const untilReplay = ({ id }, test) =>
    until(async () => {
      const replay = await read(account, `${path}/replays/${id}`);
      return test(replay) && replay;
    });
  async function finish(started) {
    const done = await untilReplay(started, ({ status }) => status === 'done');
    await settled(({ backlog }) => backlog === 0);
    return done;
  }
  const replay = async (body) => finish(await start(body));
  return { receiver, account, subscription, path, settled, start, untilReplay, finish, replay };
}

t.test('a replay by ids sends each event once more, signed, with its own id', async (t) => {
  const [early] = await hooklane.triggerMany('by.id', 1);
  const { receiver, subscription, settled, replay } = await subscribed(t, 'by.id', { ordered: true });
  const [delivered] = await hooklane.triggerMany('by.id', 2);
  await settled((now) => receiver.requests.length === 2 && now.backlog === 0);

  const done = await replay({ event_ids: [delivered, early, delivered] });
  t.hasStrict(done, { kind: 'event_ids', progress: 1, queued: 2 });
  t.same(receiver.ids().slice(2), [early, delivered]);
  t.same(receiver.requests[3].body, receiver.requests[0].body);
  t.equal(receiver.requests[2].verify(subscription.secret).id, early);
});

t.test('a replay of a range includes both of its ends', async (t) => {
  const events = [];
  while (events.length < 4) {
    await until(() => Date.now() > Date.parse(events.at(-1)?.time ?? EPOCH));
    events.push(await hooklane.trigger('ranged'));
  }
  const { receiver, replay } = await subscribed(t, 'ranged', { ordered: true });
  for (const [range, expected] of [
    [{ since: events[1].time, until: events[2].time }, events.slice(1, 3)],
    [{ since: events[2].time }, events.slice(2)],
    [{ since: EPOCH, until: events[0].time }, events.slice(0, 1)],
    [{ since: '9999-01-01' }, []],
  ]) {
    t.hasStrict(await replay(range), { kind: 'range', queued: expected.length });
    t.same(idsOf(receiver.requests.splice(0)), idsOf(expected));
  }
});

t.test('a replay keeps to the type, the filter and the audience', async (t) => {
  const wanted = await hooklane.trigger('chosen.a', { ok: true });
  const excluded = [
    await hooklane.trigger('unchosen', { ok: true }),
    await hooklane.trigger('chosen.a', { ok: false }),
    await hooklane.trigger('chosen.a', { ok: true }, { accounts: ['another'] }),
  ];
  const { account, receiver, path, replay } = await subscribed(t, 'chosen.*', { filter: { ok: true } });
  for (const id of [...idsOf(excluded), 'evt_1', 'nonsense']) {
    const call = account.post(`${path}/replay`, { event_ids: [wanted.id, id] });
    await refusedField(t, call, /^event_ids\[1\] is not a retained event that matches this subscription\.$/);
  }
  t.equal((await replay({ since: EPOCH })).queued, 1);
  t.same(receiver.ids(), [wanted.id]);
});

t.test('a replay of the failed sends just those', async (t) => {
  const { receiver, settled, replay } = await subscribed(t, 'failing');
  receiver.respond = (request) => (request.json().payload.n < 260 ? 403 : 200);
  const ids = await hooklane.triggerMany('failing', 265);
  await settled((now) => now.failed_count === 260 && now.backlog === 0);

  receiver.requests.length = 0;
  receiver.respond = () => 200;
  t.hasStrict(await replay({ status: 'failed' }), { kind: 'failed', queued: 260 });
  t.same(receiver.ids().sort(), ids.slice(0, 260));
  t.equal((await replay({ status: 'failed' })).queued, 0);
});

t.test('what is still owed is not owed twice', async (t) => {
  const { account, receiver, path, settled, start, untilReplay } = await subscribed(t, 'owed');
  await account.patch(path, { is_active: false });
  const ids = await hooklane.triggerMany('owed', 5);
  await start({ event_ids: ids });
  await untilReplay(await start({ since: EPOCH }), ({ status }) => status === 'done');
  await account.patch(path, { is_active: true });
  await settled((now) => receiver.requests.length >= 5 && now.backlog === 0);
  t.same(receiver.ids().sort(), ids);
});

t.test('a bad request starts no replay', async (t) => {
  const { account, path } = await subscribed(t, 'none');
  for (const [body, detail] of [
    [{}, /exactly one of event_ids, since and status/],
    [{ since: EPOCH, event_ids: ['evt_1'] }, /exactly one of/],
    [{ since: EPOCH, include_retrying: true }, /^include_retrying needs/],
    [{ until: EPOCH }, /^until needs since/],
    [{ since: '2026-02-30' }, /^since must be an ISO 8601 time/],
    [{ since: '2026-01-02', until: '2026-01-01' }, /^until must not be before since/],
    [{ event_ids: [] }, /^event_ids must not be empty/],
    [{ event_ids: Array(1001).fill('evt_1') }, /^event_ids is over the limit of 1000/],
    [{ status: 'pending' }, /^status must be one of failed/],
  ]) {
    await refusedField(t, account.post(`${path}/replay`, body), detail);
  }
  t.same((await read(account, `${path}/replays`)).data, []);
  await refused(t, account.get(`${path}/replays/rpl_unknown`), 404, 'not_found');
  await refused(t, account.delete(`${path}/replays/rpl_unknown`), 404, 'not_found');
});

t.test('a long replay', async (t) => {
  const ids = await hooklane.triggerMany('long', 8000);
  const sentTo = (receiver) => receiver.requests.flatMap((request) => idsOf(request.json()));

  async function heldBack(t) {
    const lane = await subscribed(t, 'long', { batch_size: 1000, ordered: true });
    await lane.account.patch(lane.path, { is_active: false });
    return {
      ...lane,
      waiting: await lane.untilReplay(await lane.start({ since: EPOCH }), (now) => now.queued >= 5000),
    };
  }

  await t.test('runs only a little ahead of its lane, reports progress and ends when the lane drains', async (t) => {
    const { account, receiver, path, waiting, finish } = await heldBack(t);
    t.hasStrict(waiting, { status: 'running', finished_at: null });
    t.ok(waiting.progress > 0 && waiting.progress < 1, `progress ${waiting.progress}`);
    const { backlog } = await read(account, path);
    t.ok(backlog < 5300, `${backlog} in the lane`);

    await account.patch(path, { is_active: true });
    t.match(await finish(waiting), { progress: 1, queued: 8000, finished_at: String });
    t.equal(sentTo(receiver).join(), ids.join(), 'all, once, in order');
  });

  await t.test('can be cancelled, and ten may run at once', async (t) => {
    const { account, receiver, path, waiting, start, settled } = await heldBack(t);
    const running = [waiting];
    while (running.length < 10) running.unshift(await start({ since: EPOCH }));
    await refused(t, account.post(`${path}/replay`, { since: EPOCH }), 409, 'too_many_replays', /10 replays/);
    t.same(idsOf(await readAll(account, `${path}/replays`, 3)), idsOf(running));

    for (const { id } of running) {
      t.match((await account.delete(`${path}/replays/${id}`)).body, { status: 'cancelled', finished_at: String });
    }
    await account.patch(path, { is_active: true });
    await settled(({ backlog }) => backlog === 0);
    t.equal(sentTo(receiver).join(), ids.slice(0, waiting.queued).join(), 'only what was queued is sent');
  });

  await t.test('ends with its subscription', async (t) => {
    const { account, path, subscription } = await heldBack(t);
    await account.delete(path);
    t.same(await hooklane.redis.client.keys(`*${subscription.id}`), []);
    t.same(await hooklane.redis.client.keys('*running-replays'), []);
  });
});
