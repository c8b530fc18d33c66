import { brotliCompressSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { countEvents, refused, refusedField } from '../support/api-answers.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { headOf, openConnection, rawRequest } from '../support/raw-request.js';
import { until } from '../support/wait.js';

const MB = 1024 * 1024;
const hooklane = await startInProcess(t, { roles: ['api'] });
const { producer, url } = hooklane;
const apiWith = (t, env) => startInProcess(t, { roles: ['api'], redis: hooklane.redis, env });

const eventOf = (bytes) => `${'{"event":"big","payload":"'.padEnd(bytes - 2, 'x')}"}`;
const triggerHead = (headers) => headOf('POST', '/trigger', TOKENS.trigger, headers);
const chunked = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;
const tooLarge = (t, call, detail = /1048576 bytes \(WEBHOOK_MAX_BODY\)/) =>
  refused(t, call, 413, 'body_too_large', detail);

t.test('a body may be as large as WEBHOOK_MAX_BODY, and a batch ten times that', async (t) => {
  t.equal((await producer.post('/trigger', eventOf(MB))).status, 202);
  await tooLarge(t, producer.post('/trigger', eventOf(MB + 1)));

  const small = (await apiWith(t, { WEBHOOK_MAX_BODY: '1kb' })).producer;
  await tooLarge(t, small.post('/trigger', eventOf(1025)), /1024 bytes/);
  const lines = `${eventOf(1023)}\n`.repeat(10);
  t.equal((await small.post('/trigger/batch', lines)).status, 202);
  await tooLarge(t, small.post('/trigger/batch', `${lines}\n`), /10240 bytes \(10 times WEBHOOK_MAX_BODY\)/);
  await tooLarge(t, hooklane.registrar.post('/account', eventOf(MB + 1)), /1048576 bytes/);
});

t.test('a body over the limit is refused before the rest of it is sent', async (t) => {
  await tooLarge(t, rawRequest(t, url, triggerHead({ 'content-length': 2 ** 40 })));
  await tooLarge(t, rawRequest(t, url, triggerHead({ 'content-length': 2 * MB, expect: '100-continue' })));
  await tooLarge(t, rawRequest(t, url, triggerHead({ 'transfer-encoding': 'chunked' }), chunked(eventOf(MB + 1))));
});

t.test('a client that sends everything before it reads still gets the refusal', async (t) => {
  const before = await countEvents(hooklane);
  // More than the socket buffers hold.
  const body = eventOf(16 * MB);
  for (const connection of ['keep-alive', 'close']) {
    await tooLarge(t, rawRequest(t, url, triggerHead({ connection, 'content-length': body.length }), body));
    const inChunks = triggerHead({ connection, 'transfer-encoding': 'chunked' });
    await tooLarge(t, rawRequest(t, url, inChunks, chunked(body), chunked('')));
    const unknown = headOf('POST', '/trigger', 'wrong', { connection, 'content-length': body.length });
    await refused(t, rawRequest(t, url, unknown, body), 401, 'unauthorized');
  }
  await tooLarge(t, producer.post('/trigger', body));
  t.equal(await countEvents(hooklane), before);
});

t.test('with Connection: close the refusal comes at once, and the close only after the body', async (t) => {
  const connection = await openConnection(t, url);
  await connection.send(triggerHead({ connection: 'close', 'content-length': 16 * MB }));
  await tooLarge(t, connection.answer());
  await t.resolves(connection.send(eventOf(16 * MB)));
  t.ok(await until(() => connection.socket.resume().closed));

  const givingUp = await openConnection(t, url);
  await givingUp.send(triggerHead({ connection: 'close', 'content-length': 16 * MB }));
  await tooLarge(t, givingUp.answer());
  givingUp.socket.resetAndDestroy();
  await hooklane.trigger('marker');
  t.notMatch(hooklane.logs(), /"level":50|prematurely/);
});

t.test('the connection serves the next request after a refusal', async (t) => {
  const connection = await openConnection(t, url);
  await connection.send(triggerHead({ 'content-length': 2 * MB }) + eventOf(2 * MB));
  await tooLarge(t, connection.answer());
  await connection.send(triggerHead({ 'content-length': 100 }) + eventOf(100));
  t.equal((await connection.answer()).status, 202);
});

t.test('the limit holds for the body once inflated and decoded', async (t) => {
  for (const [encoding, compress] of Object.entries({ gzip: gzipSync, br: brotliCompressSync })) {
    const send = (bytes) => producer.post('/trigger', compress(eventOf(bytes)), { 'content-encoding': encoding });
    t.equal((await send(MB)).status, 202);
    await tooLarge(t, send(MB + 1), /WEBHOOK_MAX_BODY\) once inflated/);
  }
  const latin1 = Buffer.from(eventOf(MB).replace('x', 'é'), 'latin1');
  await tooLarge(t, producer.post('/trigger', latin1, { 'content-type': 'text/plain; charset=latin1' }), /UTF-8/);
});

t.test('each fixed limit admits its number and refuses the next', async (t) => {
  const nested = (depth) => `{"event":"a","payload":${'['.repeat(depth)}${']'.repeat(depth)}}`;
  const audience = (count) => ({ event: 'a', payload: 1, accounts: Array.from({ length: count }, (_, i) => i) });
  for (const [path, bodyOf, limit, status, code, detail] of [
    ['/trigger', nested, 200, 400, 'nested_too_deeply', /limit of 200 at line 1/],
    ['/trigger', (n) => ({ event: '😀'.repeat(n), payload: 1 }), 200, 400, 'invalid_field', /^event .* 200 char/],
    ['/trigger', audience, 10_000, 400, 'invalid_field', /^accounts .* 10000 items/],
    ['/trigger/batch', (n) => Array(n).fill({ event: 'a', payload: 1 }), 1000, 413, 'batch_too_large', /1000 events/],
  ]) {
    t.equal((await producer.post(path, bodyOf(limit))).status, 202);
    await refused(t, producer.post(path, bodyOf(limit + 1)), status, code, detail);
  }
  await refused(t, producer.post('/trigger', nested(400_000)), 400, 'nested_too_deeply');

  const account = await hooklane.account();
  const subscribe = (length) => account.post('/subscribe', { event: 'a', url: `${url}/`.padEnd(length, 'x') });
  t.equal((await subscribe(4096)).status, 201);
  await refusedField(t, subscribe(4097), /^url is over the limit of 4096/);
});

t.test('a request whose head is too long, or not HTTP, gets problem details', async (t) => {
  const long = 'x'.repeat(17_000);
  await refused(t, hooklane.admin.get(`/events?event=${long}`), 431, 'headers_too_large', /16384 bytes/);
  await refused(t, hooklane.admin.get('/events', undefined, { cookie: long }), 431, 'headers_too_large');
  await refused(t, rawRequest(t, url, 'HELLO\r\n\r\n'), 400, 'bad_request', /not valid HTTP/);
  const answer = await hooklane.admin.get(`/events/${'x'.repeat(5000)}`);
  await refused(t, answer, 414, 'url_too_long', /4096 characters/);
});

t.test('a slow client is answered with 408 and dropped, while a long poll may wait', async (t) => {
  const impatient = await apiWith(t, { WEBHOOK_REQUEST_TIMEOUT: '500ms' });
  const before = await countEvents(hooklane);
  const poll = impatient.admin.get('/events?since=now&wait=1500ms');
  const stalled = ['', 'POST /webhooks/trigger HTTP/1.1\r\n', `${triggerHead({ 'content-length': 100 })}{"event"`];
  await Promise.all(
    stalled.map(async (sent) => {
      const connection = await openConnection(t, impatient.url);
      await connection.send(sent);
      await refused(t, connection.answer(), 408, 'request_timeout', /500 ms .*WEBHOOK_REQUEST_TIMEOUT/);
      await until(() => connection.socket.resume().closed);
    }),
  );
  t.equal((await poll).status, 200);
  t.equal(await countEvents(hooklane), before);
  t.notMatch(impatient.logs(), /"level":50/);
});

t.test('an account may have WEBHOOK_MAX_SUBSCRIPTIONS, also in a race', async (t) => {
  const account = await (await apiWith(t, { WEBHOOK_MAX_SUBSCRIPTIONS: '3' })).account();
  const subscribe = (event) => account.post('/subscribe', { event, url });
  const answers = await Promise.all(['a', 'b', 'c', 'd', 'e'].map(subscribe));
  answers.sort((a, b) => a.status - b.status);
  t.match(answers, [{ status: 201 }, { status: 201 }, { status: 201 }, { status: 409 }, { status: 409 }]);
  await refused(t, answers[4], 409, 'too_many_subscriptions', /3 .*WEBHOOK_MAX_SUBSCRIPTIONS/);

  t.equal((await subscribe(answers[0].body.event)).status, 200, 'a repeat is not a new one');
  await account.delete(`/subscriptions/${answers[0].body.id}`);
  t.equal((await subscribe('f')).status, 201);
});

t.test("an account's request rate is counted over all APIs, and holds up nobody else", async (t) => {
  const env = { WEBHOOK_ACCOUNT_RATE_LIMIT: '4' };
  const apis = [await apiWith(t, env), await apiWith(t, env)];
  const [busy, quiet] = [await hooklane.account(), await hooklane.account()];
  for (const api of [...apis, ...apis]) await expectStatus(200, api.as(busy.token).get('/account'));
  const fifth = apis[0].as(busy.token).get('/subscriptions');
  const { headers } = await refused(t, fifth, 429, 'rate_limited', /4 .*WEBHOOK_ACCOUNT_RATE_LIMIT/);
  t.match(headers.get('retry-after'), /^[1-9]\d?$/);
  t.equal((await apis[0].as(quiet.token).get('/account')).status, 200);
});

t.test('an address that keeps sending wrong tokens cannot go on guessing, and locks no producer out', async (t) => {
  const env = { WEBHOOK_FAILED_LOGIN_LIMIT: '2', WEBHOOK_TRIGGER_TOKEN: `in-use,unused,${TOKENS.trigger}` };
  const api = await apiWith(t, env);
  const trigger = (token) => api.as(token).post('/trigger', { event: 'a', payload: 1 });
  await expectStatus(202, trigger('in-use'));
  for (const guess of ['a', 'b']) await refused(t, trigger(guess), 401, 'unauthorized');

  const { headers } = await refused(t, trigger('c'), 429, 'too_many_failed_logins', /WEBHOOK_FAILED_LOGIN_LIMIT/);
  t.match(headers.get('retry-after'), /^[1-9]\d?$/);
  await refused(t, trigger('unused'), 429, 'too_many_failed_logins');
  t.equal((await trigger('in-use')).status, 202);
  t.equal((await trigger(TOKENS.trigger)).status, 202);
});

t.test('X-Forwarded-For is believed only as far as WEBHOOK_TRUSTED_PROXIES reaches', async (t) => {
  const forwarded = ['127.0.0.2', '127.0.0.3', '127.0.0.4, 127.0.0.2'];
  for (const [proxies, expected] of [
    ['', [401, 429, 429]],
    ['127.0.0.9', [401, 429, 429]],
    ['127.0.0.1, ::1', [401, 401, 429]],
    ['0.0.0.0/0,::/0', [401, 401, 401]],
  ]) {
    const api = await apiWith(t, { WEBHOOK_FAILED_LOGIN_LIMIT: '1', WEBHOOK_TRUSTED_PROXIES: proxies });
    const statuses = [];
    for (const value of forwarded) {
      statuses.push((await api.as('wrong').get('/account', undefined, { 'x-forwarded-for': value })).status);
    }
    t.same(statuses, expected, proxies || 'unset');
  }
});
