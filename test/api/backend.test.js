import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import t from 'tap';
import { Hooklane, HooklaneError, RawJson } from '../../dist/client/index.js';
import { digestOf } from '../../dist/src/domain/identity.js';
import { eraseAccount } from '../../dist/src/operations/accounts.js';
import * as applications from '../../dist/src/operations/applications.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { Notices } from '../../dist/src/store/accounts/notices.js';
import { countEvents, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { headOf, openConnection } from '../support/raw-request.js';
import { startReceiver } from '../support/receiver.js';
import { passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const ORIGIN = 'https://app.example.com';
const hooklane = await startInProcess(t, {
  env: {
    WEBHOOK_SHARDS: '2',
    WEBHOOK_RETRY_SCHEDULE: '10ms',
    WEBHOOK_PORTAL_ORIGINS: 'https://APP.example.com:443/',
    WEBHOOK_NOTICE_ACCOUNT: 'vendor',
  },
});
const { admin, manage, store } = hooklane;
const services = { store, settings: parseSettings(hooklane.env) };
const actingFor = (userId) => hooklane.as(TOKENS.manage, userId);
const userIdsOf = (items) => items.map(({ user_id }) => user_id);

async function customer(userId = randomUUID(), details = {}) {
  const backend = actingFor(userId);
  await expectStatus(201, backend.put('/account', details));
  const link = (body) => expectStatus(201, backend.post('/account/portal', body));
  return { ...backend, userId, link, portal: async (body) => hooklane.as((await link(body)).token) };
}

t.test('PUT /account creates an account without a token, and then replaces its details', async (t) => {
  const userId = 'Müller & Söhne/東京 100%';
  const details = { name: 'Müller', user_email: 'ops@example.com', metadata: { plan: 'pro', constructor: '\ud800' } };
  const created = await expectStatus(201, actingFor(userId).put('/account', details));
  t.has(created, { user_id: userId, ...details, suspended: false });
  t.notOk('token' in created);
  await refused(t, hooklane.as(`hl_${digestOf(userId)}${'A'.repeat(43)}`).get('/account'), 401, 'unauthorized');
  t.has(await expectStatus(200, actingFor(userId).patch('/account', { name: 'M' })), { ...details, name: 'M' });
  t.strictSame(await expectStatus(200, actingFor(userId).put('/account')), {
    ...created,
    name: null,
    user_email: null,
    metadata: {},
  });

  await refusedField(t, actingFor(userId).put('/account', { metadata: { a: 'é'.repeat(2048) } }), /limit of 4096/);
  await refusedField(t, actingFor(userId).put('/account', { metadata: { a: 1 } }), /metadata.a must be a string/);
  const racing = await Promise.all(Array.from({ length: 6 }, () => actingFor('racing').put('/account')));
  t.same(racing.map(({ status }) => status).sort(), [200, 200, 200, 200, 200, 201]);
});

t.test('Hooklane-Account is percent-encoded or plain UTF-8, and never passed over when it is wrong', async (t) => {
  await customer('zoë');
  const naming = (value) => ({ 'hooklane-account': value });
  for (const value of ['zo%C3%AB', Buffer.from('zoë').toString('latin1'), 'zoë']) {
    t.equal((await manage.get('/account', undefined, naming(value))).body.user_id, 'zoë');
  }
  for (const value of ['', '%20', '100%', 'a%0Ab', 'x'.repeat(256)]) {
    await refusedField(t, admin.get('/events', undefined, naming(value)), /Hooklane-Account/);
    await refusedField(
      t,
      hooklane.producer.post('/trigger', { event: 'a', payload: 1 }, naming(value)),
      /Hooklane-Acc/,
    );
  }
});

t.test('a trigger with the manage token names its audience', async (t) => {
  const { userId } = await customer();
  const event = { event: 'addressed', payload: 1 };
  const audienceOf = async (call) => (await read(admin, `/events/${(await expectStatus(202, call)).id}`)).accounts;
  t.same(await audienceOf(manage.post('/trigger', { ...event, accounts: ['to come'] })), ['to come']);
  t.same(await audienceOf(actingFor(userId).post('/trigger', event)), [userId]);
  t.same(await audienceOf(hooklane.as(TOKENS.trigger, 'to come').post('/trigger', event)), ['to come']);
  t.equal(await audienceOf(manage.post('/trigger', { ...event, broadcast: true })), null);

  const before = await countEvents(hooklane);
  await refusedField(t, manage.post('/trigger', event), /"broadcast": true/);
  await refusedField(t, hooklane.producer.post('/trigger', { ...event, broadcast: false }), /who the event is for/);
  await refusedField(t, manage.post('/trigger/batch', [{ ...event, accounts: [userId] }, event]), /^Item \[1\]/);
  await refusedField(t, manage.post('/trigger', { ...event, accounts: [userId], broadcast: true }), /broadcast cannot/);
  await refusedField(t, actingFor(userId).post('/trigger', { ...event, accounts: [userId, 'more'] }), /differs/);
  t.equal(await countEvents(hooklane), before);
});

t.test('a portal token is in the fragment, is stored hashed, and cannot be given more rights', async (t) => {
  const { link, userId } = await customer();
  const { url, token, expires_at } = await link({ read_only: true, expires_in: '7d' });
  t.equal(url, `${hooklane.url}/portal/#token=${token}`);
  t.strictSame((await read(hooklane.as(token), '/account')).access, { kind: 'portal', read_only: true, expires_at });
  t.strictSame(await store.accounts.portalTokens.dump(digestOf(userId)), [[digestOf(token), Date.parse(expires_at)]]);
  await refused(t, hooklane.as(token.replace('hlr_', 'hlp_')).get('/account'), 401, 'unauthorized');
  await refused(
    t,
    hooklane.as((await link()).token).patch('/account', { metadata: { plan: 'pro' } }),
    403,
    'forbidden',
  );
  for (const expires_in of ['8d', '0', '60', 'soon']) {
    await refusedField(t, actingFor(userId).post('/account/portal', { expires_in }), /expires_in/);
  }
  t.notMatch(hooklane.logs(), token);
});

t.test('a portal token dies at its time and with its account, and then always gets 401', async (t) => {
  const { portal, userId, ...backend } = await customer();
  const [brief, lasting] = [await portal({ expires_in: '1s' }), await portal()];
  await until(async () => (await brief.get('/account')).status === 401);
  const answers = await Promise.all(Array.from({ length: 65 }, () => brief.get('/account')));
  t.same([...new Set(answers.map(({ status }) => status))], [401], 'a page that polls is no guesser of tokens');
  t.equal((await lasting.get('/account')).status, 200);

  await expectStatus(204, backend.delete('/account'));
  await customer(userId);
  await refused(t, lasting.get('/account'), 401, 'unauthorized', /expired or was ended/);
});

t.test('an account has at most 1,000 portal tokens, in a key that expires', async (t) => {
  const account = await store.accounts.byUserId((await customer()).userId);
  const { portalTokens } = store.accounts;
  const issue = (_, i) =>
    portalTokens.issue(account, { featureFlags: [], expiresAt: Date.now() + 3_600_000 + i * 1000 });
  const tokens = await Promise.all(Array.from({ length: 1002 }, issue));
  const key = account.shard.keys.key('portal_tokens', account.digest);
  t.equal(await store.redis.zcard(key), 1000);
  t.ok((await store.redis.pttl(key)) > 3_600_000);
  const valid = await Promise.all([1, 2, 1001].map(async (i) => Boolean(await portalTokens.check(tokens[i]))));
  t.same(valid, [false, true, true]);
});

t.test('a change is refused when its link is ended, or its account suspended, while the body arrives', async (t) => {
  const interruptions = [
    [({ delete: remove }) => remove('/account/portal'), 401, 'unauthorized'],
    [({ userId }) => admin.patch(`/admin/accounts/${userId}`, { suspended: true }), 403, 'account_suspended'],
  ];
  for (const [interrupt, status, code] of interruptions) {
    const account = await customer();
    const slow = await openConnection(t, hooklane.url);
    await slow.send(headOf('PATCH', '/account', (await account.link()).token, { 'content-length': 2 }));
    await until(async () => (await store.redis.keys(`hl:rate:*${digestOf(account.userId)}`)).length > 0);
    await interrupt(account);
    await slow.send('{}');
    await refused(t, slow.answer(), status, code);
  }
});

t.test('only the listed origins may call from a browser, and they can read a refusal', async (t) => {
  const corsOf = async (method, origin) => {
    const headers = { origin, 'access-control-request-headers': 'authorization' };
    const answer = await fetch(`${hooklane.url}/webhooks/subscriptions/sub_1`, { method, headers });
    await answer.arrayBuffer();
    return [answer.status, ...['origin', 'headers'].map((name) => answer.headers.get(`access-control-allow-${name}`))];
  };
  t.same(await corsOf('OPTIONS', ORIGIN), [204, ORIGIN, 'authorization']);
  t.same(await corsOf('GET', ORIGIN), [401, ORIGIN, null]);
  t.same(await corsOf('OPTIONS', `${ORIGIN}.example.net`), [204, null, null]);
  t.same(await corsOf('GET', 'null'), [401, null, null]);
});

t.test('the settings of the portal are checked at start-up', async (t) => {
  const dir = t.testdir({ logo: '<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>', 'a.png': 'text' });
  const settings = parseSettings({ WEBHOOK_PORTAL_COLOR: '0F8', WEBHOOK_PORTAL_LOGO_FILE: `${dir}/logo` });
  t.has(settings, { portalColor: '#00ff88', portalLogo: { type: 'image/svg+xml' } });
  for (const [name, value] of [
    ...['*', 'app.example.com', `${ORIGIN}/path`, 'https://a;b', 'https://*.example.com'].map((v) => ['ORIGINS', v]),
    ['COLOR', 'red;}'],
    ['LOGO_FILE', `${dir}/a.png`],
  ]) {
    t.throws(() => parseSettings({ [`WEBHOOK_PORTAL_${name}`]: value }), new RegExp(`${name} must be`), value);
  }
});

t.test('a search finds any part of an id or name, the exact id first, also of format 1', async (t) => {
  await customer('needle-1');
  await customer('b', { name: 'Big NEEDLE Works' });
  await customer('needle');
  const renamed = await customer('c', { name: 'Needless' });
  await renamed.patch('/account', { name: 'ΟΔΟΣΤΡΩΜΑ [ltd]' });
  await (await customer('needle-gone')).delete('/account');
  // As format 1 wrote them: more than one script looks through, with the only match last.
  const writes = store.redis.pipeline();
  for (let i = 0; i < 4500; i++) {
    const userId = i === 4499 ? 'old needle' : `old ${i}`;
    const [digest, { keys }] = [digestOf(userId), store.shards.ofAccount(digestOf(userId))];
    writes.hset(keys.key('account', digest), {
      user_id: userId,
      token_hash: 'x',
      created_at: 1e12 + i,
      erased_through: 0,
    });
    writes.zadd(keys.key('accounts'), 0, digest);
  }
  await writes.exec();

  const search = async (text, limit) =>
    userIdsOf(await readAll(manage, `/admin/accounts?search=${encodeURIComponent(text)}`, limit));
  for (const limit of [1, 2, 100]) t.same(await search('needle', limit), ['needle', 'old needle', 'needle-1', 'b']);
  t.same([await search('οδος', 5), await search('[LTD', 5), await search('.*', 5)], [['c'], ['c'], []]);
  await refusedField(t, manage.get('/admin/accounts?search=a&cursor=b'), /cursor/);
});

t.test('a uid has one holder, can be changed and taken over, and is found again after an import', async (t) => {
  const { appIdOf, changeApplication, createApplication, findApplication, listApplications } = applications;
  const holderOf = async (name) => (await findApplication(services, name))?.userId;
  const { account: first } = await createApplication(services, { uid: 'one', name: 'First' });
  t.has(await createApplication(services, { uid: 'one' }), { created: false, account: { name: 'First' } });
  const renamed = await changeApplication(services, first, { uid: 'two' });
  t.same([await holderOf('one'), await holderOf('two'), await holderOf(appIdOf(first))], [undefined, 'one', 'one']);

  const { account: second } = await createApplication(services, { uid: 'one' });
  t.same([second.uid, await holderOf('one')], ['one', second.userId]);
  await t.rejects(changeApplication(services, second, { uid: 'two' }), { code: 'uid_taken' });
  await t.rejects(changeApplication(services, second, { uid: 'zoë' }), { code: 'uid_taken' });
  await hooklane.account({ user_id: 'two' });
  t.equal(await holderOf('two'), 'one', 'registering does not take a uid away');

  for (const { keys } of store.shards.all) await store.redis.del(keys.key('uids'), keys.key('directory'));
  await store.accounts.directory.complete();
  t.equal(await holderOf('one'), second.userId);

  await eraseAccount(services, renamed, { by: 'manage' });
  t.equal((await changeApplication(services, second, { uid: 'two' })).uid, 'two');
  const [newest] = await listApplications(services, { count: 1, newestFirst: true });
  const [before] = await listApplications(services, { count: 1, newestFirst: true, after: appIdOf(newest).slice(4) });
  t.same([newest.userId, before.userId], ['two', second.userId]);
});

t.test('nothing is sent for a suspended account until the admin ends that, and then all that waited', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  const { account, receiver, path, event } = subscriber;
  const [backend, route] = [actingFor(account.userId), `/admin/accounts/${account.userId}`];
  // More than one script marks.
  const others = Array.from({ length: 101 }, (_, i) => account.subscribe(event, `${receiver.url}/${i}`));
  await Promise.all(others);
  t.has(await expectStatus(200, manage.patch(route, { suspended: true })), { suspended: true });
  await expectStatus(201, backend.post('/subscribe', { event, url: `${receiver.url}/later` }));
  await subscriber.trigger();
  await subscriber.until(({ backlog }) => backlog === 1);

  await expectStatus(200, backend.put('/account'));
  await expectStatus(200, backend.patch(path, { is_active: true }));
  await refused(t, manage.patch(route, { suspended: false }), 403, 'forbidden', /admin/);
  for (const call of [account.delete('/account'), manage.delete(route), backend.post(`${path}/test`)]) {
    await refused(t, call, 403, 'account_suspended');
  }
  await passMarker(t, hooklane);
  t.equal(receiver.requests.length, 0);

  await expectStatus(200, admin.patch(route, { suspended: false }));
  t.equal(new Set((await receiver.received(103)).map((request) => request.path)).size, 103);
});

t.test("erase_events erases the payloads that were this account's alone", async (t) => {
  const erasures = [
    (id) => actingFor(id).delete('/account?erase_events=true'),
    (id) => admin.delete(`/admin/accounts/${id}?erase_events=true`),
  ];
  for (const erase of erasures) {
    const { userId } = await customer();
    const events = [];
    for (const accounts of [[userId], [userId, 'another']])
      events.push(await hooklane.trigger('kept', 7, { accounts }));
    await expectStatus(204, erase(userId));
    t.same(await Promise.all(events.map(async ({ id }) => (await read(admin, `/events/${id}`)).payload)), [null, 7]);
  }
});

t.test('the notice account', async (t) => {
  await refused(t, hooklane.registrar.post('/account', { user_id: 'vendor' }), 403, 'forbidden', /reserved/);
  const vendor = await customer('vendor');
  const noticesFor = async (reader, { id }) =>
    (await readAll(reader, '/events?event=hooklane.*', 1000))
      .filter(({ payload }) => payload.subscription_id === id)
      .map(({ event, payload }) => ({ type: event.replace('hooklane.', ''), ...payload }));
  const heard = (subscription, type, count = 1) =>
    until(async () => {
      const found = (await noticesFor(vendor, subscription)).filter((notice) => notice.type === type);
      return found.length >= count && found;
    });
  const outboxes = store.shards.all.map((shard) => new Notices(shard));
  const drained = () =>
    until(async () => (await Promise.all(outboxes.map((outbox) => outbox.someIds()))).flat().length === 0);

  await t.test("hears of a subscription's life, of which its account hears only the failures", async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { respond: () => 410, url: ({ url }) => `${url}/SECRET` });
    const { subscription, account, receiver } = subscriber;
    t.has(await heard(subscription, 'subscription.created'), [{ user_id: account.userId, origin: receiver.url }]);
    await subscriber.patch({ description: 'Changed.' });
    await subscriber.trigger();
    t.has(await heard(subscription, 'subscription.changed'), [{ count: 1 }]);
    t.has(await heard(subscription, 'subscription.deactivated'), [{ user_id: account.userId, last_status_code: 410 }]);
    t.same(
      (await noticesFor(account, subscription)).map(({ type }) => type),
      ['subscription.deactivated'],
    );
    await admin.patch(`/admin/subscriptions/${subscription.id}`, { is_active: true });
    await heard(subscription, 'subscription.changed', 2);
    await account.delete('/account');
    t.has(await heard(subscription, 'subscription.deleted'), [{ user_id: account.userId }]);
    t.notMatch(JSON.stringify(await noticesFor(vendor, subscription)), 'SECRET');
  });

  await t.test('hears of failed deliveries once a minute, with their number', async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { respond: () => 422 });
    const { subscription, account } = subscriber;
    const first = await subscriber.trigger();
    t.has(await heard(subscription, 'delivery.failed'), [{ count: 1, event_id: first }]);
    for (let failed = 2; failed <= 4; failed++) {
      await subscriber.trigger();
      await subscriber.until(({ failed_count }) => failed_count === failed);
      await drained();
    }
    t.equal((await heard(subscription, 'delivery.failed')).length, 1);

    const { shard } = await store.accounts.byUserId(account.userId);
    await store.redis.zadd(shard.keys.key('tallies_due'), 'XX', 0, `${subscription.id}-delivery_failed`);
    t.has(await heard(subscription, 'delivery.failed', 2), [{ count: 1 }, { count: 3 }], 'when the minute is over');
  });

  await t.test('hears of a recovery', async (t) => {
    let failuresLeft = Math.ceil(services.settings.maxFailures / 2);
    const { subscription, trigger } = await startSubscriber(t, hooklane, {
      respond: () => (failuresLeft-- > 0 ? 503 : 200),
      retry_schedule: Array(50).fill('10ms'),
    });
    await trigger();
    t.equal((await heard(subscription, 'subscription.recovered')).length, 1);
  });

  await t.test('hears of a new warning and of a recovery after a subscription is switched on again', async (t) => {
    const subscriber = await startSubscriber(t, hooklane, {
      respond: () => 503,
      retry_schedule: Array(50).fill('10ms'),
    });
    const { subscription, receiver } = subscriber;
    await subscriber.trigger();
    await heard(subscription, 'subscription.deactivated');
    await subscriber.patch({ is_active: true });
    await heard(subscription, 'subscription.deactivated', 2);
    t.equal((await heard(subscription, 'subscription.failing', 2)).length, 2);
    receiver.respond = () => 200;
    await subscriber.patch({ is_active: true });
    t.equal((await heard(subscription, 'subscription.recovered')).length, 1);
  });

  await t.test('makes no notice by failing to take one', async (t) => {
    const receiver = await startReceiver(t, () => 422);
    const own = await expectStatus(201, vendor.post('/subscribe', { event: 'hooklane.*', url: receiver.url }));
    await startSubscriber(t, hooklane);
    await until(async () => (await read(vendor, `/subscriptions/${own.id}`)).failed_count > 0);
    await drained();
    t.same(await noticesFor(vendor, own), []);
    await vendor.delete(`/subscriptions/${own.id}`);
  });

  await t.test('gets nothing if it registered itself before its user_id was reserved', async (t) => {
    await vendor.delete('/account');
    await store.accounts.create({ userId: 'vendor', token: 'chosen before' });
    const { subscription } = await startSubscriber(t, hooklane);
    await drained();
    t.same(await noticesFor(vendor, subscription), []);
    t.match(hooklane.logs(), /WEBHOOK_NOTICE_ACCOUNT registered itself/);
  });
});

t.test('notices cannot pile up without bound while no worker sends them', async (t) => {
  const idle = await startInProcess(t, { roles: ['api'], env: { WEBHOOK_NOTICE_ACCOUNT: 'vendor' } });
  const [account, shard] = [await idle.account(), idle.store.shards.at(0)];
  const waiting = async () => {
    const notices = [];
    for await (const { kind, count } of new Notices(shard).all()) if (kind) notices.push(`${kind} ${count ?? 1}`);
    return notices.sort();
  };
  async function comeAndGo() {
    const { id } = await account.subscribe('brief', 'http://127.0.0.1:1/never-called');
    for (const description of ['a', 'b', 'c']) await account.patch(`/subscriptions/${id}`, { description });
    await account.delete(`/subscriptions/${id}`);
  }
  await comeAndGo();
  t.same(await waiting(), ['changed 3', 'created 1', 'deleted 1']);
  await shard.redis.hset(shard.keys.key('notices'), Array.from({ length: 1000 }, (_, i) => [i, '{}']).flat());
  await comeAndGo();
  t.same(await waiting(), ['changed 3', 'created 1', 'deleted 1']);
});

t.test('the client', async (t) => {
  const client = new Hooklane({ url: `${hooklane.url}/`, token: TOKENS.manage });

  await t.test('acts for an account, iterates lists, and keeps a payload as written', async (t) => {
    const acme = client.forAccount('客户/1');
    t.has(await acme.putAccount({ name: 'Acme' }), { user_id: '客户/1', name: 'Acme' });
    const payload = '{"id": 12345678901234567890, "price": 1.10}';
    const first = await acme.trigger({ event: 'listed', payload: new RawJson(payload) }, { idempotencyKey: '鍵' });
    const more = await acme.triggerBatch([2, 3].map((n) => ({ event: 'listed', payload: n })));
    t.match(await acme.text('getEvent', { path: { id: first.id } }), payload);
    const ids = [];
    for await (const { id } of acme.list('listEvents', { query: { event: 'listed', limit: 2 } })) ids.push(id);
    t.same(
      ids,
      [first, ...more].map(({ id }) => id),
    );
    const found = [];
    for await (const item of client.list('adminListAccounts', { query: { search: 'needle-1', limit: 1 } }))
      found.push(item);
    t.same(userIdsOf(found), ['needle-1']);
    t.equal(await acme.call('eraseAccount'), undefined);
  });

  await t.test('stores a trigger once although answers are lost, and does not retry a refusal', async (t) => {
    const proxy = await startReceiver(t, async ({ body, headers }, response) => {
      const answer = await manage.post('/trigger', body, { 'idempotency-key': headers['idempotency-key'] });
      if (proxy.requests.length === 1) return void response.destroy();
      if (proxy.requests.length === 2) return { status: 502, body: '<h1>Bad Gateway</h1>' };
      return { status: answer.status, headers: { 'content-type': 'application/json' }, body: answer.text };
    });
    const behindProxy = new Hooklane({ url: proxy.url });
    t.has(await behindProxy.trigger({ event: 'retried', payload: 1, accounts: [] }), { duplicate: true });
    await t.rejects(behindProxy.trigger({ event: 'retried', payload: 1 }), { status: 400, code: 'invalid_field' });
    t.equal(proxy.requests.length, 4);
  });

  await t.test('gives up in time, follows no redirect, and takes no web page for an answer', async (t) => {
    const server = await startReceiver(t, () => undefined);
    const stray = new Hooklane({ url: server.url, timeoutMs: 50, retries: 1 });
    const error = await stray.trigger({ event: 'a', payload: 1 }).catch((error) => error);
    t.ok(error instanceof HooklaneError && error.code === 'no_answer');
    await t.rejects(stray.trigger({ event: 'a', payload: 1 }, { signal: AbortSignal.abort() }), { name: 'AbortError' });
    for (const status of [307, 200]) {
      server.respond = () => ({ status, headers: { location: '/moved' }, body: '<html>' });
      await t.rejects(new Hooklane({ url: server.url }).call('getAccount'), { status, code: 'unexpected_answer' });
    }
  });

  await t.test('refuses what would reach another account or route, and shows no token', async (t) => {
    for (const missing of [undefined, '']) t.throws(() => client.forAccount(missing), TypeError);
    for (const id of ['', '..']) await t.rejects(client.call('deleteSubscription', { path: { id } }), TypeError);
    t.throws(() => new RawJson('1, "broadcast": true'), SyntaxError);
    t.notMatch(inspect(client, { showHidden: true }), TOKENS.manage);
  });
});
