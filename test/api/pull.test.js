import t from 'tap';
import { digestOf } from '../../dist/src/domain/identity.js';
import { idsOf, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { until } from '../support/wait.js';

// Pulling needs no worker. Events come in through another API, so a waiting reader learns of them through Redis.
const hooklane = await startInProcess(t, { roles: ['api'] });
const { admin, redis } = hooklane;
const elsewhere = await startInProcess(t, { roles: ['api'], redis });

/** Starts long polls for an account, and returns their answers-to-be once all are past the token check. */
async function startPolls(account, query, count = 1) {
  const { next } = await read(account, '/events?since=now');
  const [requestCounter] = await redis.client.keys(`hl:rate:*${digestOf(account.userId)}`);
  const polls = Array.from({ length: count }, () => account.get(`/events?wait=60s&cursor=${next}&${query}`));
  await until(async () => (await redis.client.get(requestCounter)) > count);
  return polls;
}

t.test('the cursor of an empty log can be used', async (t) => {
  for (const query of ['order=asc', 'order=desc', 'since=9999-01-01']) {
    const { next, ...page } = await read(admin, `/events?${query}`);
    t.strictSame(page, { data: [], has_more: false });
    t.same((await read(admin, `/events?${query}&cursor=${next}`)).data, [], query);
  }
});

t.test('events are pulled by pattern, in pages, in either order', async (t) => {
  const account = await hooklane.account();
  const first = await hooklane.triggerMany('paged.a', 3);
  await hooklane.triggerMany('noise', 600);
  const ids = [...first, ...(await hooklane.triggerMany('paged.b', 3))];
  for (const limit of [1, 4, 6]) {
    t.same(idsOf(await readAll(account, '/events?event=paged.*', limit)), ids);
    t.same(idsOf(await readAll(account, '/events?event=paged.*&order=desc', limit)), ids.toReversed());
  }
  t.equal((await read(account, '/events')).data.length, 100);
});

t.test('next resumes after the last page, and since starts at a time', async (t) => {
  const account = await hooklane.account();
  const old = await hooklane.trigger('resumed');
  const { data, next } = await read(account, '/events?since=now');
  t.same(data, []);
  await until(() => Date.now() > Date.parse(old.time));
  const { duplicate: _, ...fresh } = await hooklane.trigger('resumed', [1]);

  const view = { ...fresh, source: 'hooklane', payload: [1] };
  t.strictSame(await read(account, `/events/${fresh.id}`), view);
  const inBerlin = new Date(Date.parse(fresh.time) + 3_600_000).toISOString().replace('Z', '+01:00');
  for (const query of [`cursor=${next}`, `since=now&cursor=${next}`, `since=${fresh.time}`, `since=${inBerlin}`]) {
    t.strictSame((await read(account, `/events?${query}`)).data, [view], query);
  }
});

t.test("a pulled event has its trigger's traceparent", async (t) => {
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
  const { body } = await hooklane.producer.post('/trigger', { event: 'traced', payload: 1 }, { traceparent });
  t.equal((await read(admin, `/events/${body.id}`)).traceparent, traceparent);
});

t.test('an account pulls only what it may see, and never the audience', async (t) => {
  const [inside, outside] = [await hooklane.account(), await hooklane.account()];
  const accounts = [inside.userId];
  const [addressed, open] = [await hooklane.trigger('seen', {}, { accounts }), await hooklane.trigger('seen')];

  const data = await readAll(inside, '/events?event=seen', 100);
  t.same(idsOf(data), [addressed.id, open.id]);
  t.notOk('accounts' in data[0]);
  t.same(idsOf(await readAll(outside, '/events?event=seen', 100)), [open.id]);
  const hidden = await refused(t, outside.get(`/events/${addressed.id}`), 404, 'not_found');
  t.equal(hidden.text, (await outside.get('/events/evt_1')).text, 'as if there were no such event');
  t.match(await readAll(admin, '/events?event=seen', 100), [{ accounts }, { accounts: null }]);
});

t.test('a page of large events is cut short, and nothing is lost', async (t) => {
  const ids = [];
  while (ids.length < 12) ids.push((await hooklane.trigger('large', 'x'.repeat(1_000_000))).id);
  t.ok((await read(admin, '/events?event=large')).data.length < 12);
  t.same(idsOf(await readAll(admin, '/events?event=large', 100)), ids);
});

t.test('a hundred long polls share one Redis connection, and each gets the event that it waits for', async (t) => {
  const account = await hooklane.account();
  const connections = async () => (await redis.client.client('LIST')).trim().split('\n').length;
  const before = await connections();
  const polls = await startPolls(account, 'event=awaited', 100);
  await elsewhere.trigger('other');
  await elsewhere.trigger('awaited', {}, { accounts: ['another'] });
  t.ok((await connections()) <= before + 1);

  const { id } = await elsewhere.trigger('awaited');
  const answers = await Promise.all(polls);
  t.same([...new Set(answers.map(({ body }) => idsOf(body.data).join()))], [id]);
});

t.test('a long poll that finds nothing ends empty after its wait', async (t) => {
  const started = Date.now();
  t.match(await read(admin, '/events?since=now&wait=300ms'), { data: { length: 0 }, next: /^\d+$/, has_more: false });
  t.ok(Date.now() - started >= 300);
});

t.test("a long poll of an erased account is not given its successor's events", async (t) => {
  const erased = await hooklane.account({ user_id: 'inherited' });
  const [poll] = await startPolls(erased, 'event=private');
  await expectStatus(204, erased.delete('/account'));
  await hooklane.account({ user_id: 'inherited' });
  await hooklane.trigger('private', {}, { accounts: ['inherited'] });
  await refused(t, poll, 401, 'unauthorized');
});

t.test('a stopping API answers its long polls', async (t) => {
  const [poll] = await startPolls(await elsewhere.account(), 'event=never');
  await elsewhere.stop();
  t.match(await poll, { status: 200, body: { data: { length: 0 }, next: /^\d+$/ } });
});

t.test('a bad query is named', async (t) => {
  for (const query of ['wait=61s', 'wait=soon', 'wait=1s&order=desc', 'since=yesterday', 'cursor=evt_1', 'type=a']) {
    await refusedField(t, admin.get(`/events?${query}`), new RegExp(`^${query.split('=')[0]} `));
  }
});
