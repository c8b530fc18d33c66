// No worker runs here until the last test, so every change meets a fan-out that lags.
import t from 'tap';
import { changeSubscription, subscribe } from '../../dist/src/operations/subscriptions.js';
import { AddressGuard } from '../../dist/src/outbound/guard.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { Routes } from '../../dist/src/store/subscriptions/routes.js';
import { RouteIndex } from '../../dist/workers/fanout/route-index.js';
import { read, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startInProcess(t, { roles: ['api'] });
const { store, redis } = hooklane;
const settings = parseSettings(hooklane.env);
const services = { store, settings, guard: new AddressGuard(settings.allowedNetworks) };
const { url } = await startReceiver(t);

const post = (account, body, status = 201) => expectStatus(status, account.post('/subscribe', { url, ...body }));
const patch = (account, { id }, body) => expectStatus(200, account.patch(`/subscriptions/${id}`, body));

async function trigger({ userId }, event, rest) {
  const body = { event, payload: {}, accounts: [userId], ...rest };
  return (await expectStatus(202, hooklane.producer.post('/trigger', body))).id;
}

t.test('several types are one identity, in any order, and are shown with the first', async (t) => {
  const account = await hooklane.account();
  const extras = { channels: ['eu'], metadata: { plan: '<b>é' } };
  const created = await post(account, { events: ['b', 'a.*', 'b'], ...extras });
  t.hasStrict(created, { event: 'b', events: ['b', 'a.*'], ...extras, updated_at: created.created_at });
  t.equal((await post(account, { events: ['a.*', 'b'], ...extras }, 200)).id, created.id);
  const differing = account.post('/subscribe', { url, events: ['a.*', 'b'] });
  await refused(t, differing, 409, 'subscription_exists', /differs in channels, metadata/);

  const single = await post(account, { event: 'b' });
  t.equal((await post(account, { events: ['b'] }, 200)).id, single.id);
  await refused(t, account.patch(`/subscriptions/${created.id}`, { events: ['b'] }), 409, 'subscription_exists');
  const { warnings, ...changed } = await patch(account, created, { events: ['c,d'], channels: null, metadata: null });
  t.match(warnings, [/^event "c,d" is taken as one name/]);
  t.strictSame([changed.event, changed.events, changed.channels, changed.metadata], ['c,d', ['c,d'], [], {}]);
  t.strictSame(await read(account, `/subscriptions/${created.id}`), changed);
  t.equal((await patch(account, created, {})).updated_at, changed.updated_at);
  t.not((await post(account, { events: ['a.*', 'b'] })).id, created.id);
});

t.test('a bad selection is named', async (t) => {
  const account = await hooklane.account();
  const many = (length) => Array.from({ length }, (_, i) => `t${i}`);
  for (const [body, detail] of [
    [{}, /^event is required/],
    [{ event: 'a', events: ['a'] }, /^event and events are both given/],
    [{ events: [] }, /^events must not be empty/],
    [{ events: 'a' }, /^events must be an array/],
    [{ events: many(101) }, /^events is over the limit of 100/],
    [{ events: ['a', 'b c'] }, /^events\[1\] must be one type/],
    [{ event: 'a', channels: many(11) }, /^channels is over the limit of 10/],
    [{ event: 'a', metadata: { a: 1 } }, /^metadata.a must be a string/],
    [{ event: 'a', metadata: { a: 'x'.repeat(4096) } }, /^metadata has 4104 bytes/],
  ]) {
    await refusedField(t, account.post('/subscribe', { url, ...body }), detail);
  }
});

t.test('subscriptions with ids of their own may be alike, and are listed both ways', async (t) => {
  const account = await store.accounts.byUserId((await hooklane.account()).userId);
  const make = async (ownId) => (await subscribe(services, account, { url, events: ['a'], ownId })).subscription.id;
  const ids = [await make('one'), await make(''), await make(''), await make(undefined)];
  t.equal(new Set(ids).size, 4);
  await t.rejects(make('one'), { status: 409, message: /^uid is taken/ });
  await t.rejects(changeSubscription(services, account, ids[1], { ownId: 'one' }), { message: /^uid is taken/ });
  await changeSubscription(services, account, ids[0], { ownId: 'two' });
  t.equal(await store.subscriptions.byOwnId(account, 'one'), undefined);
  t.match(await store.subscriptions.byOwnId(account, 'two'), { id: ids[0], ownId: 'two' });

  const first = await store.subscriptions.page(account, { limit: 3, newestFirst: true });
  const rest = await store.subscriptions.page(account, { limit: 3, newestFirst: true, cursor: first.next });
  t.same(
    [...first.data, ...rest.data].map(({ id }) => id),
    ids.toSorted().reverse(),
  );
});

t.test('a worker reads only the routes that changed, also after an erasure, and those of format 1', async (t) => {
  const shard = store.shards.at(0);
  const [account, leaving] = [await hooklane.account(), await hooklane.account()];
  const { id } = await post(account, { event: 'old.*' });
  await redis.client.hset(
    shard.keys.key('routes', 'old.*'),
    id,
    JSON.stringify({ userId: account.userId, erasedThrough: 0, filter: null }),
  );
  const index = new RouteIndex(new Routes(shard));
  await index.sync();
  t.equal(
    index.matcher.match({ type: 'old.one', position: 1, audience: [account.userId] }, () => {}),
    1,
  );

  const gone = await post(leaving, { event: 'a' });
  await expectStatus(204, leaving.delete('/account'));
  t.same((await new Routes(shard).state(index.version)).changed, [gone.id]);
});

t.test('each event is judged by the selection at its acceptance, however late a worker comes', async (t) => {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const stored = await store.accounts.byUserId(account.userId);
  const subscription = await post(account, { url: receiver.url, events: ['a.b', 'a.*', '*.b'], ordered: true });
  const disable = (disabled) => changeSubscription(services, stored, subscription.id, { disabled });
  const owed = [await trigger(account, 'a.b')];
  await trigger(account, 'c');
  await patch(account, subscription, { events: ['c'], filter: { tags: { $contains: 'x' } } });
  await trigger(account, 'a.b', { payload: { tags: ['x'] } });
  await trigger(account, 'c');
  owed.push(await trigger(account, 'c', { payload: { tags: ['x'] } }));
  await patch(account, subscription, { filter: null, channels: ['eu', 'us'] });
  await trigger(account, 'c');
  await trigger(account, 'c', { channels: ['asia'] });
  owed.push(await trigger(account, 'c', { channels: ['us', 'eu'] }));
  await patch(account, subscription, { channels: null, is_active: false });
  owed.push(await trigger(account, 'c', { channels: ['asia'] }));
  t.match((await disable(true)).subscription, { disabled: true, active: false });
  await trigger(account, 'c');
  t.match((await disable(false)).subscription, { disabled: false, active: true });
  owed.push(await trigger(account, 'c'));

  await startInProcess(t, { roles: ['worker'], redis });
  await receiver.received(1, ({ id }) => id === owed.at(-1));
  t.same(receiver.ids(), owed);
});
