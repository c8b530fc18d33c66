import t from 'tap';
import { idsOf, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startProcesses(t, { env: { WEBHOOK_SHARDS: '3' } });
const { url } = await startReceiver(t);
const OWN_SECRET = `whsec_${Buffer.alloc(24, 1).toString('base64')}`;

t.test('a subscription shows its options and never its credentials', async (t) => {
  const account = await hooklane.account();
  const options = {
    filter: { amount: { $gte: 100 } },
    ordered: true,
    concurrency: 3,
    rate_limit: 0.5,
    batch_size: 10,
    format: 'raw',
    description: '<b>é😀\ud800',
  };
  const credentials = { auth: { type: 'bearer', token: 'hidden' }, headers: { 'X-Key': 'hidden' }, secret: OWN_SECRET };
  const { secret, warnings, ...created } = await account.subscribe('shown', `${url}/a`, { ...options, ...credentials });

  t.same({ secret, warnings }, { secret: OWN_SECRET, warnings: [] });
  t.hasStrict(created, { ...options, event: 'shown', url: `${url}/a`, is_active: true, failure_count: 0, backlog: 0 });
  t.hasStrict(created, { auth: { type: 'bearer' }, header_names: ['X-Key'] });
  t.notMatch(JSON.stringify(created), /hidden|whsec_/);
  t.strictSame(await read(account, `/subscriptions/${created.id}`), created);
  t.strictSame(await read(account, '/subscriptions'), { data: [created], next: null });
});

t.test('subscribing again gives the same subscription, also in a race', async (t) => {
  const account = await hooklane.account();
  const body = { event: 'again', url, filter: { a: 1, b: 2 } };
  const answers = await Promise.all(Array.from({ length: 10 }, () => account.post('/subscribe', body)));
  t.same(answers.map(({ status }) => status).sort(), [...Array(9).fill(200), 201]);
  t.equal(new Set(answers.map(({ body }) => body.id + body.secret)).size, 1);

  const respelt = { event: ' again', url: ` ${url}/#part`, filter: { b: 2, a: 1 }, concurrency: 16, auth: null };
  t.equal((await expectStatus(200, account.post('/subscribe', respelt))).id, answers[0].body.id);
  const differing = { ...body, ordered: true, secret: OWN_SECRET };
  await refused(t, account.post('/subscribe', differing), 409, 'subscription_exists', /differs in ordered, secret\./);
  t.match(await read(account, '/account'), { subscription_count: 1 });
  t.not((await (await hooklane.account()).subscribe('again', url)).id, answers[0].body.id);
});

t.test('a bad option is named, on subscribing and on changing, and nothing changes', async (t) => {
  const account = await hooklane.account();
  const { id } = await account.subscribe('kept', url);
  const before = await read(account, '/subscriptions');
  const manyHeaders = Object.fromEntries(Array.from({ length: 33 }, (_, i) => [`h${i}`, '']));

  for (const [fields, detail] of [
    [{ url: 'example.test/hook' }, /^url must be a full http/],
    [{ url: `${url}/a\n${url}/b` }, /^url has a line break/],
    [{ url: `${url}/${'x'.repeat(4096)}` }, /^url is over the limit of 4096/],
    [{ url: `${url}/${'é'.repeat(1000)}` }, /^url is over the limit of 4096/],
    [{ auth: { type: 'digest' } }, /^auth.type must be one of bearer, basic, oauth2/],
    [{ auth: { type: 'bearer' } }, /^auth.token is required/],
    [{ auth: { type: 'basic', username: 'a', pasword: 'b' } }, /^auth.pasword is not a known field.*"password"/],
    [{ auth: { type: 'oauth2', token_url: 'x', client_id: 'a', client_secret: 'b' } }, /^auth.token_url must be/],
    [{ auth: 'Bearer x' }, /^auth must be an object/],
    [{ headers: { 'X-Key': 1 } }, /^headers.X-Key must be a string/],
    [{ headers: { 'Webhook-Signature': 'x' } }, /^headers\["Webhook-Signature"\]/],
    [{ headers: manyHeaders }, /^headers has over 32/],
    [{ headers: { a: 'x'.repeat(8192) } }, /^headers is over the limit of 8192/],
    [{ secret: 'short' }, /^secret must be "whsec_"/],
    [{ filter: [] }, /^filter must be an object/],
    [{ filter: { a: { $like: 'x' } } }, /^filter.a.\$like is not an operator/],
    [{ ordered: 'true' }, /^ordered must be true or false/],
    [{ concurrency: 0 }, /^concurrency must be >= 1/],
    [{ rate_limit: 0 }, /^rate_limit must be >=/],
    [{ batch_size: 1.5 }, /^batch_size must be a whole number/],
    [{ format: 'xml' }, /^format must be one of envelope, raw, cloudevents/],
    [{ description: 'x'.repeat(2001) }, /^description is over the limit of 2000/],
    [{ batchSize: 2 }, /^batchSize is not a known field. Did you mean "batch_size"\?/],
  ]) {
    await refusedField(t, account.post('/subscribe', { event: 'new', url, ...fields }), detail);
    await refusedField(t, account.patch(`/subscriptions/${id}`, { is_active: false, ...fields }), detail);
  }
  await refusedField(t, account.post('/subscribe', { event: 'a, b', url }), /^event must be one type/);
  await refusedField(t, account.post('/subscribe', { event: ['a', 'b'], url }), /^event must be a string/);
  await refusedField(t, account.patch(`/subscriptions/${id}`, { skip_backlog: true }), /^skip_backlog needs/);
  t.strictSame(await read(account, '/subscriptions'), before);
});

t.test('a change keeps the other options, and null resets one', async (t) => {
  const account = await hooklane.account();
  const { id } = await account.subscribe('changed', url, { concurrency: 2, headers: { a: 'b' } });
  const change = (body) => expectStatus(200, account.patch(`/subscriptions/${id}`, body));

  await Promise.all([change({ description: 'one' }), change({ format: 'raw' }), change({ rate_limit: 5 })]);
  const kept = { description: 'one', format: 'raw', rate_limit: 5 };
  t.hasStrict(await change({}), { ...kept, concurrency: 2, header_names: ['a'] });
  const reset = await change({ concurrency: null, headers: null });
  t.hasStrict(reset, { ...kept, concurrency: 16 });
  t.same(reset.header_names, []);
  t.hasStrict(await change({ is_active: false }), { is_active: false, deactivation_reason: 'manual' });
  t.hasStrict(await change({ is_active: true }), { is_active: true, deactivation_reason: null, deactivated_at: null });
});

t.test("a new URL takes effect and frees the old one, unless it is another subscription's", async (t) => {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const moved = await account.subscribe('moved', `${receiver.url}/old`);
  await account.patch(`/subscriptions/${moved.id}`, { url: `${receiver.url}/new` });
  await hooklane.trigger('moved');
  t.equal((await receiver.received(1))[0].path, '/new');

  const { id } = await account.subscribe('moved', `${receiver.url}/old`);
  const clash = account.patch(`/subscriptions/${id}`, { url: `${receiver.url}/new` });
  await refused(t, clash, 409, 'subscription_exists', /^url is taken/);
});

t.test('a subscription gets the events between its creation and its deletion', async (t) => {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  await hooklane.trigger('span');
  const { id } = await account.subscribe('span', receiver.url);
  const during = await hooklane.trigger('span');
  await receiver.received(1);

  t.equal((await account.delete(`/subscriptions/${id}`)).status, 204);
  await refused(t, account.delete(`/subscriptions/${id}`), 404, 'not_found');
  await hooklane.trigger('span');
  t.not((await account.subscribe('span', receiver.url)).id, id);
  const marker = await hooklane.trigger('span');
  await receiver.received(1, (request) => request.id === marker.id);
  t.same(receiver.ids(), [during.id, marker.id]);
});

t.test('subscriptions are listed in pages, oldest first', async (t) => {
  const account = await hooklane.account();
  const made = [];
  for (let i = 0; i < 6; i++) made.push(await account.subscribe(`listed.${i}`, url));
  for (const limit of [1, 3, 4, 6]) t.same(idsOf(await readAll(account, '/subscriptions', limit)), idsOf(made));
  for (const query of ['limit=0', 'limit=1001', 'limit=x', 'limit=1&limit=2', 'limt=1']) {
    await refusedField(t, account.get(`/subscriptions?${query}`), /^limi?t /);
  }
});

t.test('the secret can be shown and rotated, and a test event is signed with it', async (t) => {
  const receiver = await startReceiver(t, () => ({ status: 418, body: 'teapot' }));
  const account = await hooklane.account();
  const { id, secret } = await account.subscribe('rotated', receiver.url);
  const path = `/subscriptions/${id}`;
  t.strictSame(await read(account, `${path}/secret`), { secret, previous_expires_at: null });

  const rotated = await expectStatus(200, account.post(`${path}/secret`));
  t.not(rotated.secret, secret);
  t.equal(Math.round((Date.parse(rotated.previous_expires_at) - Date.now()) / 3_600_000), 24);
  await refusedField(t, account.post(`${path}/secret`, { secret: 'x' }), /^secret must be/);
  const own = await account.post(`${path}/secret`, { secret: OWN_SECRET, expire_previous: true });
  t.strictSame(own.body, { secret: OWN_SECRET, previous_expires_at: null });

  const attempt = await expectStatus(200, account.post(`${path}/test`));
  t.hasStrict(attempt, { success: false, status_code: 418, response: 'teapot' });
  t.equal(receiver.requests[0].verify(OWN_SECRET).event, 'hooklane.test');
  t.throws(() => receiver.requests[0].verify(rotated.secret));
  t.strictSame((await read(account, `${path}/attempts`)).data, [attempt]);
  t.strictSame((await read(account, `${path}/attempts?event_id=${attempt.event_id}`)).data, [attempt]);
  t.hasStrict(await read(account, path), { failure_count: 0, backlog: 0 });
});
