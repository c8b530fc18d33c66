import t from 'tap';
import { eventIdsOf, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

// A delivery has two attempts, and the second comes only when a test asks for it.
const hooklane = await startProcesses(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h', WEBHOOK_SHARDS: '3' } });
const { admin } = hooklane;

async function subscribed(t, event, respond, options) {
  const receiver = await startReceiver(t, respond);
  const account = await hooklane.account();
  const subscription = await account.subscribe(event, receiver.url, options);
  const path = `/subscriptions/${subscription.id}`;
  return {
    receiver,
    account,
    path,
    id: subscription.id,
    settled: (test) => account.untilSubscription(subscription, test),
    list: (what, limit = 2) => readAll(account, `${path}/${what}`, limit),
    act: (action, id) => account.post(`${path}/deliveries/${id}/${action}`),
    /** Waits until the event is explained with this status. */
    explained: (id, status) =>
      until(
        async () => {
          const { data } = await read(admin, `/events/${id}/deliveries?user_id=${account.userId}`);
          return data[0].status === status && data[0];
        },
        { label: status },
      ),
  };
}

t.test('attempts are listed newest first, in pages, and by event or success', async (t) => {
  const respond = (request) => (request.json().payload.n % 2 ? { status: 403, body: 'x'.repeat(5000) } : 200);
  const { account, path, list, settled } = await subscribed(t, 'listed', respond, { concurrency: 1 });
  const ids = await hooklane.triggerMany('listed', 5);
  await settled((now) => now.backlog === 2 && now.retrying_count === 2);

  for (const limit of [1, 2, 5]) t.same(eventIdsOf(await list('attempts', limit)), ids.toReversed());
  t.same(eventIdsOf(await list('attempts?success=true')), [ids[4], ids[2], ids[0]]);
  t.same(eventIdsOf(await list('attempts?success=false', 1)), [ids[3], ids[1]]);
  const [failed, ...others] = await list(`attempts?event_id=${ids[1]}`);
  t.same(others, []);
  t.hasStrict(failed, { attempt: 1, status_code: 403, outcome: 'retrying', response: 'x'.repeat(1024) });
  t.match(failed, { error: /403/, duration_ms: Number });

  const { data: minutes } = await read(account, `${path}/stats`);
  const sum = (name) => minutes.reduce((total, minute) => total + minute[name], 0);
  t.same([sum('succeeded'), sum('failed')], [3, 2]);

  for (const query of ['attempts?cursor=x', 'attempts?event_id=7', 'attempts?success=no', 'deliveries?status=done']) {
    await refusedField(t, account.get(`${path}/${query}`), new RegExp(`^${/\?(\w+)/.exec(query)[1]} must be`));
  }
});

t.test('a page of attempts is not shifted by newer ones, and a search spans a long log', async (t) => {
  const { account, path, list, settled } = await subscribed(t, 'long', () => 200, { batch_size: 500, ordered: true });
  const ids = await hooklane.triggerMany('long', 2100);
  await until(async () => (await list(`attempts?event_id=${ids.at(-1)}`)).length);
  const first = await read(account, `${path}/attempts?limit=3`);
  const newer = await hooklane.trigger('long');
  await until(async () => (await list(`attempts?event_id=${newer.id}`)).length);
  await settled((now) => now.backlog === 0);

  const second = await read(account, `${path}/attempts?limit=3&cursor=${first.next}`);
  t.same(eventIdsOf([...first.data, ...second.data]), ids.slice(-6).reverse());
  t.match(await list(`attempts?event_id=${ids[0]}`), [{ event_id: ids[0], webhook_id: /^batch_/ }]);
  t.equal((await list('attempts?success=true', 1000)).length, 2101);
});

t.test('deliveries are listed by status, and each kind can be retried and skipped', async (t) => {
  const { account, receiver, path, list, act, settled } = await subscribed(t, 'mixed', () => 403);
  const tried = await hooklane.triggerMany('mixed', 4);
  await settled((now) => now.retrying_count === 4);
  const [failed, retrying] = [tried.slice(0, 2), tried.slice(2)];
  for (const id of failed) t.same(await expectStatus(202, act('retry', id)), { event_id: id, status: 'pending' });
  await settled((now) => now.failed_count === 2);
  const [waiting] = await list('deliveries?status=retrying');
  t.hasStrict(waiting, { event_id: retrying[0], status: 'retrying', attempts: 1 });
  t.ok(Date.parse(waiting.next_attempt_at) > Date.now() + 3_000_000);

  await account.patch(path, { is_active: false });
  const pending = await hooklane.triggerMany('mixed', 3);
  await settled((now) => now.backlog === 5);
  for (const [status, ids] of Object.entries({ failed, retrying, pending })) {
    t.same(eventIdsOf(await list(`deliveries?status=${status}`, 1)), ids, status);
  }
  t.same(eventIdsOf(await list('deliveries', 3)), [...tried, ...pending]);
  t.hasStrict((await list('deliveries'))[0], { status: 'failed', attempts: 2, next_attempt_at: null });

  for (const id of [failed[0], retrying[0], pending[1]]) {
    t.same(await expectStatus(200, act('skip', id)), { event_id: id, status: 'skipped' });
    await refused(t, act('skip', id), 404, 'not_found');
    await refused(t, act('retry', id), 404, 'not_found');
  }
  await refused(t, act('retry', 'nonsense'), 404, 'not_found');
  const left = [failed[1], retrying[1], pending[0], pending[2]];
  t.same(eventIdsOf(await list('deliveries', 1)), left);
  t.hasStrict(await read(account, path), { backlog: 3, retrying_count: 1, failed_count: 1 });

  receiver.respond = () => 200;
  await account.patch(path, { is_active: true });
  await expectStatus(202, act('retry', failed[1]));
  await settled((now) => now.backlog === 0);
  t.same(receiver.ids().slice(6).sort(), left);
  t.same(await list('deliveries'), []);
});

t.test('an event is explained at each stage of its delivery', async (t) => {
  const { account, receiver, path, act, explained } = await subscribed(t, 'story', () => 403);
  const { id } = await hooklane.trigger('story');
  t.match(await explained(id, 'retrying'), { detail: /403/, next_attempt_at: String, last_attempt: { attempt: 1 } });
  await act('retry', id);
  t.match(await explained(id, 'failed'), { next_attempt_at: null, last_attempt: { attempt: 2, outcome: 'failed' } });

  let release;
  receiver.respond = () => new Promise((resolve) => (release = resolve));
  await act('retry', id);
  await receiver.received(3);
  t.ok(await explained(id, 'pending'));
  release(200);
  const delivered = await explained(id, 'delivered');
  t.match(delivered, { user_id: account.userId, url: receiver.url, last_attempt: { attempt: 1, status_code: 200 } });
  t.strictSame((await read(account, `/events/${id}/deliveries`)).data, [delivered]);

  await account.patch(path, { is_active: false });
  const [skipped, dropped] = await hooklane.triggerMany('story', 2);
  t.ok(await explained(dropped, 'inactive'));
  await until(() => expectStatus(200, act('skip', skipped)));
  t.ok(await explained(skipped, 'skipped'));
  await account.patch(path, { is_active: true, skip_backlog: true });
  t.match(await explained(dropped, 'dropped'), { last_attempt: null });
});

t.test('an event that was never owed is explained by what excluded it', async (t) => {
  const early = await hooklane.trigger('picky', { wanted: true });
  const { account, explained } = await subscribed(t, 'picky', () => 200, { filter: { wanted: true } });
  const addressed = await hooklane.trigger('picky', { wanted: true }, { accounts: ['another'] });
  t.ok(await explained(early.id, 'before_subscription'));
  t.ok(await explained((await hooklane.trigger('picky')).id, 'filtered_out'));
  t.ok(await explained((await hooklane.trigger('other')).id, 'other_type'));
  t.ok(await explained(addressed.id, 'not_in_audience'));
  await refused(t, account.get(`/events/${addressed.id}/deliveries`), 404, 'not_found');
  await refused(t, admin.get(`/events/${early.id}/deliveries?user_id=nobody`), 404, 'not_found');

  const ofAll = await readAll(admin, `/events/${addressed.id}/deliveries`, 2);
  t.equal(ofAll.length, (await read(admin, '/admin/status')).subscriptions);
});
