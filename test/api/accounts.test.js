import t from 'tap';
import { digestOf } from '../../dist/src/domain/identity.js';
import { idsOf, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startProcesses(t, { env: { WEBHOOK_SHARDS: '3', WEBHOOK_RETRY_SCHEDULE: '1h' } });
const { registrar, admin } = hooklane;
const redis = hooklane.redis.client;

const READERS = {
  none: () => [],
  string: (key) => redis.get(key),
  hash: (key) => redis.hgetall(key),
  list: (key) => redis.lrange(key, 0, -1),
  set: (key) => redis.smembers(key),
  zset: (key) => redis.zrange(key, 0, -1),
  stream: (key) => redis.xrange(key, '-', '+'),
};

/** The keys whose name or content holds one of the texts. */
async function keysHolding(...texts) {
  const found = [];
  for (const key of await redis.keys('*')) {
    const content = key + JSON.stringify(await READERS[await redis.type(key)](key));
    if (texts.some((text) => content.includes(text))) found.push(key);
  }
  return found;
}

t.test('an account is created with a token that is shown once and not stored', async (t) => {
  const fields = { user_id: 'acme', user_email: 'ops@acme.test' };
  const { token, ...created } = await expectStatus(201, registrar.post('/account', fields));
  t.strictSame(created, fields);

  const { created_at: createdAt, ...account } = await read(hooklane.as(token), '/account');
  const access = { kind: 'account', read_only: false, expires_at: null };
  t.strictSame(account, { ...fields, name: null, metadata: {}, suspended: false, subscription_count: 0, access });
  t.equal(new Date(createdAt).toISOString(), createdAt);
  t.same(await keysHolding(token.slice(-43)), []);
  t.notMatch(hooklane.logs(), token);
});

t.test('of ten racing creations of one user_id, one wins', async (t) => {
  const answers = await Promise.all(Array.from({ length: 10 }, () => registrar.post('/account', { user_id: 'raced' })));
  const [winner, ...losers] = answers.sort((a, b) => a.status - b.status);
  t.equal((await read(hooklane.as(winner.body.token), '/account')).user_id, 'raced');
  for (const loser of losers) await refused(t, loser, 409, 'account_exists', /user_id/);
});

t.test('bad fields are named, and create or change nothing', async (t) => {
  for (const [body, detail] of [
    [{}, /^user_id is required/],
    [{ user_id: '  ' }, /^user_id must not be empty/],
    [{ user_id: true }, /^user_id must be a string/],
    [{ user_id: 'a\nb' }, /^user_id must be text without control/],
    [{ user_id: 'x'.repeat(256) }, /^user_id is over the limit of 255/],
    [{ user_id: 'bad', user_email: 'a@b.test, c@d.test' }, /^user_email must be one mail address/],
    [{ user_id: 'bad', user_email: 'a@b.test\r\nBcc: c' }, /^user_email must be one mail address/],
  ]) {
    await refusedField(t, registrar.post('/account', body), detail);
  }
  await refused(t, admin.get('/admin/accounts/bad'), 404, 'not_found');

  const account = await hooklane.account({ user_email: 'kept@acme.test' });
  await refusedField(t, account.patch('/account', { user_id: 'x', user_email: null }), /^user_id is not a known/);
  t.equal((await read(account, '/account')).user_email, 'kept@acme.test');
});

t.test('the mail address can be changed, kept and removed', async (t) => {
  const account = await hooklane.account();
  for (const [body, expected] of [
    [{ user_email: ' new@acme.test ' }, 'new@acme.test'],
    [{}, 'new@acme.test'],
    [{ user_email: null }, null],
  ]) {
    t.equal((await account.patch('/account', body)).body.user_email, expected);
    t.equal((await read(account, '/account')).user_email, expected);
  }
});

t.test('a new token, from the account or the admin, ends the old one', async (t) => {
  const account = await hooklane.account({ user_id: 'team/ü {a}?#%' });
  const second = hooklane.as((await expectStatus(200, account.post('/account/token'))).token);
  await refused(t, account.get('/account'), 401, 'unauthorized');
  t.equal((await read(second, '/account')).user_id, account.userId);

  const third = await expectStatus(200, admin.post(`/admin/accounts/${encodeURIComponent(account.userId)}/token`));
  await refused(t, second.get('/account'), 401, 'unauthorized');
  t.equal((await read(hooklane.as(third.token), '/account')).user_id, account.userId);
});

t.test('erasure leaves only a mark without the name, and a counter that expires', async (t) => {
  const receiver = await startReceiver(t, (request) => (request.json().payload.n % 2 ? 500 : 200));
  const account = await hooklane.account({ user_id: 'leaving-user', user_email: 'leaving@acme.test' });
  const busy = await account.subscribe('erasure.*', receiver.url, { description: 'leaving-note' });
  // More than one script run deletes.
  const idle = await Promise.all(Array.from({ length: 110 }, (_, i) => account.subscribe(`idle.${i}`, receiver.url)));
  const [first] = await hooklane.triggerMany('erasure.a', 4);
  await account.untilSubscription(busy, (now) => now.backlog === 2 && now.retrying_count === 2);
  await account.patch(`/subscriptions/${busy.id}`, { is_active: false });
  await expectStatus(202, account.post(`/subscriptions/${busy.id}/replay`, { event_ids: [first] }));
  const traces = ['leaving', 'erasure.*', digestOf(account.userId), ...idsOf([busy, ...idle])];
  t.ok((await keysHolding(...traces)).length > 220);

  t.equal((await account.delete('/account')).status, 204);
  await refused(t, account.get('/account'), 401, 'unauthorized');
  const left = await until(async () => {
    const keys = await keysHolding(...traces);
    return keys.every((key) => !key.includes(':turn')) && keys.sort();
  });
  t.equal(left.length, 3, String(left));
  // The log of changed routes has nothing but the subscriptions' random ids.
  t.match(left, [/^hl:rate:/, /:erased:/, /:route-log$/]);
  t.ok((await redis.pttl(left[0])) !== -1);
  t.same(await keysHolding('leaving'), []);
  t.equal((await read(admin, '/admin/backlog')).backlog, 0);
});

t.test('a successor with the same user_id sees nothing that was addressed to the erased account', async (t) => {
  const receiver = await startReceiver(t);
  const accounts = ['reused'];
  const first = await hooklane.account({ user_id: 'reused' });
  const old = await first.subscribe('heir', receiver.url);
  const secret = await hooklane.trigger('heir', {}, { accounts });
  const open = await hooklane.trigger('heir');
  await first.untilSubscription(old, (now) => receiver.requests.length === 2 && now.backlog === 0);
  t.equal((await admin.delete('/admin/accounts/reused')).status, 204);

  const heir = await hooklane.account({ user_id: 'reused' });
  await refused(t, first.get('/account'), 401, 'unauthorized');
  await refused(t, heir.get(`/subscriptions/${old.id}`), 404, 'not_found');
  await refused(t, heir.get(`/events/${secret.id}`), 404, 'not_found');
  const { id } = await heir.subscribe('heir', receiver.url);
  await refusedField(t, heir.post(`/subscriptions/${id}/replay`, { event_ids: [secret.id] }), /event_ids\[0\]/);
  await heir.post(`/subscriptions/${id}/replay`, { since: secret.time });
  const own = await hooklane.trigger('heir', {}, { accounts });

  await receiver.received(4);
  await heir.untilSubscription({ id }, ({ backlog }) => backlog === 0);
  t.same(receiver.ids().slice(2).sort(), [open.id, own.id]);
  t.same(idsOf((await read(heir, '/events?event=heir')).data), [open.id, own.id]);
});

t.test('the admin pages through the accounts and subscriptions of all shards', async (t) => {
  const accounts = await Promise.all(Array.from({ length: 12 }, (_, i) => hooklane.account({ user_id: `paged-${i}` })));
  const made = await Promise.all(
    accounts.map((account) => account.subscribe('paged', hooklane.url, { auth: { type: 'bearer', token: 'hidden' } })),
  );
  const status = await read(admin, '/admin/status');
  t.match(status, { shards: 3, workers: 2, redis: { used_bytes: Number } });

  const listed = await readAll(admin, '/admin/accounts', 5);
  t.equal(listed.length, status.accounts);
  t.equal(new Set(listed.map(({ user_id: id }) => id).filter((id) => id.startsWith('paged-'))).size, 12);
  t.match(await read(admin, '/admin/accounts/paged-3'), { user_id: 'paged-3', subscription_count: 1 });

  const all = await readAll(admin, '/admin/subscriptions', 5);
  t.equal(all.length, status.subscriptions);
  t.same(idsOf(all.filter(({ event }) => event === 'paged')), idsOf(made).sort());
  t.notMatch(JSON.stringify(all), /hidden|whsec_/);
  t.same(idsOf((await read(admin, '/admin/subscriptions?user_id=paged-3')).data), [made[3].id]);
  t.equal((await read(admin, `/admin/subscriptions/${made[3].id}`)).user_id, 'paged-3');

  await refused(t, admin.get('/admin/subscriptions/sub_unknown'), 404, 'not_found');
  await refused(t, admin.get('/admin/subscriptions?user_id=nobody'), 404, 'not_found');
  await refusedField(t, admin.get('/admin/subscriptions?user_id=paged-3&status=failing'), /^status cannot/);
});

t.test('the admin sees what is failing and waiting, and resends it', async (t) => {
  const receiver = await startReceiver(t, () => 500);
  const account = await hooklane.account();
  const subscription = await account.subscribe('resent', receiver.url);
  const first = await hooklane.trigger('resent');
  await hooklane.triggerMany('resent', 2);
  await account.untilSubscription(subscription, (now) => now.retrying_count === 3);

  const backlog = await until(async () => {
    const now = await read(admin, '/admin/backlog');
    return now.unrouted_events === 0 && now;
  });
  t.match(backlog, { backlog: 3, oldest_waiting_at: first.time });
  t.same(backlog.shards.map((shard) => shard.backlog).sort(), [0, 0, 3]);
  t.same(idsOf((await read(admin, '/admin/subscriptions?status=failing')).data), [subscription.id]);

  receiver.respond = () => 200;
  t.same(await expectStatus(200, admin.post('/admin/resend')), { count: 3 });
  await account.untilSubscription(subscription, (now) => now.backlog === 0);
  t.match(await read(admin, '/admin/status'), { backlog: 0, failing_subscriptions: 0, minutes: [{ failed: Number }] });
});
