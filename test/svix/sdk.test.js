import { randomBytes } from 'node:crypto';
import * as second from 'svix';
import * as first from 'svix-v1';
import t from 'tap';
import { idsOf, read } from '../support/api-answers.js';
import { TOKENS } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';
import { callSvix, OPERATIONS } from './operations.js';

const hooklane = await startProcesses(t, {
  env: {
    WEBHOOK_RETRY_SCHEDULE: '1ms',
    WEBHOOK_MAX_FAILURES: '1000000',
    WEBHOOK_DEDUP_WINDOW: '1h',
    WEBHOOK_FAILED_LOGIN_LIMIT: '1000',
  },
});
const call = (...args) => callSvix(hooklane.url, TOKENS.manage, ...args);
const newKey = (bytes = 24) => `whsec_${randomBytes(bytes).toString('base64')}`;
const withContent = { withContent: true };

function refusal(t, promise, code, body) {
  return t.rejects(
    promise,
    { code, body: typeof body === 'string' ? { code: body } : body },
    `${code} ${JSON.stringify(body)}`,
  );
}
const invalid = (t, promise, ...loc) => refusal(t, promise, 422, { detail: [{ loc, msg: String, type: String }] });

/** Walks a list to its end in pages of two, and back again. */
async function walksBothWays(t, list, expected, keyOf = ({ id }) => id) {
  const pages = [await list({ limit: 2 })];
  while (!pages.at(-1).done) pages.push(await list({ limit: 2, iterator: pages.at(-1).iterator }));
  t.same(
    pages.flatMap(({ data }) => data.map(keyOf)),
    expected,
  );
  t.equal(pages.at(-1).iterator, expected.at(-1));
  for (let index = pages.length - 1; index > 0; index--) {
    const back = await list({ limit: 2, iterator: pages[index].prevIterator });
    t.same([back.data.map(keyOf), back.done], [pages[index - 1].data.map(keyOf), index === 1]);
  }
}

const GENERATIONS = [
  { v: 'v1', sdk: first, put: 'update', putHeaders: 'updateHeaders', types: 'filterTypes', rate: 'rateLimit' },
  { v: 'v2', sdk: second, put: 'upsert', putHeaders: 'setHeaders', types: 'eventTypes', rate: 'throttleRate' },
];

for (const { v, sdk, put, putHeaders, types, rate } of GENERATIONS) {
  const served = [];
  async function noting(url, init) {
    const response = await fetch(url, init);
    if (response.ok) served.push(`${init.method} ${new URL(url).pathname}`);
    return response;
  }
  const as = (token) => new sdk.Svix(token, { serverUrl: hooklane.url, fetch: noting });
  const svix = as(TOKENS.manage);
  const { application, endpoint, eventType, message, messageAttempt, authentication } = svix;
  const [paid, voided] = [`${v}.paid`, `${v}.voided`];
  const verify = (request, key) => new sdk.Webhook(key).verify(request.body.toString(), request.headers);

  /** An application with one endpoint and its receiver. */
  async function customer(t, fields, respond) {
    const receiver = await startReceiver(t, respond);
    const { id: app } = await application.create({ name: 'Customer' });
    const { id: ep } = await endpoint.create(app, { url: receiver.url, ...fields });
    const send = (more) => message.create(app, { eventType: paid, payload: { n: 1 }, ...more });
    const attempts = (count) =>
      until(async () => {
        const { data } = await messageAttempt.listByEndpoint(app, ep, withContent);
        return data.length >= count && data;
      });
    return { receiver, app, ep, send, attempts };
  }

  t.test(`${v}: event types`, async (t) => {
    const schemas = { 1: { type: 'object', required: ['amount'], examples: [{ amount: 5 }] } };
    t.match(await eventType.create({ name: paid, description: 'Paid', schemas }), { archived: false, createdAt: Date });
    await refusal(t, eventType.create({ name: paid, description: '' }), 409, 'event_type_exists');
    await invalid(t, eventType.create({ name: 'with space', description: '' }), 'body', 'name');
    await eventType[put](voided, { description: 'Voided', deprecated: true });
    t.match(await eventType.patch(voided, { description: 'Void' }), { description: 'Void', deprecated: true });
    t.match(await eventType[put](voided, { description: 'Voided' }), { deprecated: false });
    t.same((await eventType.get(paid)).schemas, schemas);
    t.same((await read(hooklane.producer, `/event-types/${paid}`)).example, { amount: 5 });

    const names = async (options) => (await eventType.list(options)).data.map(({ name }) => name);
    await eventType.create({ name: `${v}.old`, description: '' });
    await eventType.delete(`${v}.old`);
    t.notOk((await names()).includes(`${v}.old`));
    await walksBothWays(
      t,
      (page) => eventType.list({ ...page, includeArchived: true }),
      (await names({ includeArchived: true, order: 'descending' })).reverse(),
      ({ name }) => name,
    );
    t.match(await eventType.create({ name: `${v}.old`, description: 'Back' }), { archived: false });
    await eventType.delete(`${v}.old`, { expunge: true });
    await refusal(t, eventType.get(`${v}.old`), 404, 'not_found');
  });

  t.test(`${v}: applications are accounts`, async (t) => {
    const uid = `${v}-acme`;
    const created = await application.create({ name: 'Acme', uid, metadata: { plan: 'pro' } });
    t.match(created, { id: /^app_/, uid, name: 'Acme' });
    t.match(await read(hooklane.as(TOKENS.manage, uid), '/account'), { user_id: uid, metadata: { plan: 'pro' } });
    await refusal(t, application.create({ name: 'Again', uid }), 409, 'conflict');
    t.same(await application.getOrCreate({ name: 'Again', uid }), created);

    t.match(await application.patch(uid, { uid: `${uid}-2` }), { id: created.id, metadata: { plan: 'pro' } });
    await refusal(t, application.get(uid), 404, 'not_found');
    const replaced = await application[put](`${uid}-2`, { name: 'New' });
    t.hasStrict(replaced, { id: created.id, uid: `${uid}-2`, name: 'New' });
    t.same(replaced.metadata, {});
    t.not((await application[put](uid, { name: 'Heir', uid })).id, created.id);
    const { userId } = await hooklane.account();
    t.equal((await application.get(userId)).uid, userId, 'a native account answers to its user_id');

    const all = idsOf((await application.list({ limit: 250 })).data);
    await walksBothWays(t, (page) => application.list({ ...page, order: 'descending' }), all.toReversed());
    await application.delete(created.id);
    await refusal(t, application.get(created.id), 404, 'not_found');
    const after = await application.list({ iterator: created.id });
    t.same(idsOf(after.data), all.slice(all.indexOf(created.id) + 1), 'an iterator outlives its application');
  });

  t.test(`${v}: endpoints are subscriptions`, async (t) => {
    const uid = `${v}-endpoints`;
    await application.create({ name: 'E', uid });
    const url = 'http://127.0.0.1:9/hook';
    const full = {
      url,
      uid: 'main',
      description: 'd',
      [types]: [paid],
      channels: ['eu'],
      metadata: { a: 'b' },
      [rate]: 7,
    };
    const made = [
      await endpoint.create(uid, full),
      await endpoint.create(uid, { url }),
      await endpoint.create(uid, { url }),
    ];
    t.match(await endpoint.get(uid, 'main'), { ...full, id: /^ep_/, disabled: false });
    const native = await read(hooklane.as(TOKENS.manage, uid), `/subscriptions/${made[0].id.replace('ep', 'sub')}`);
    t.hasStrict(native, { events: [paid], rate_limit: 7, format: 'raw' });
    await walksBothWays(t, (page) => endpoint.list(uid, page), idsOf(made).reverse());

    await refusal(t, endpoint.create(uid, full), 409, 'conflict');
    await refusal(t, endpoint.patch(uid, made[1].id, { uid: 'main' }), 409, 'conflict');
    await invalid(t, endpoint.create(uid, { url, [types]: ['unheard.of'] }), 'body', types);
    await invalid(t, endpoint.create(uid, { url, [types]: [] }), 'body', types);
    await invalid(t, endpoint.create(uid, { url: 'ftp://127.0.0.1/' }), 'body', 'url');
    await invalid(t, endpoint.create(uid, { url, secret: 'short' }), 'body', 'secret');

    t.hasStrict(await endpoint.patch(uid, 'main', { channels: null }), { channels: null, [types]: [paid], [rate]: 7 });
    t.hasStrict(await endpoint[put](uid, 'main', { url }), {
      id: made[0].id,
      uid: 'main',
      [types]: null,
      description: '',
      [rate]: null,
    });
    t.match(await endpoint[put](uid, 'other', { url, uid: 'other', [rate]: 3 }), { uid: 'other' });
    await application.patch(uid, { [rate]: 50 });
    t.same(
      (await endpoint.list(uid)).data.map((each) => each[rate]),
      [3, 50, 50, 50],
    );
    await endpoint.delete(uid, 'main');
    await refusal(t, endpoint.get(uid, made[0].id), 404, 'not_found');
  });

  t.test(`${v}: a message arrives as Svix would send it`, async (t) => {
    const [secret, next, last] = [newKey(75), newKey(), newKey()];
    const { receiver, app, ep, send } = await customer(t, { secret, headers: { 'X-Team': 'a', 'X-Gone': 'b' } });
    t.same(await endpoint.getSecret(app, ep), { key: secret });
    await endpoint.patchHeaders(app, ep, { headers: { Authorization: 'Bearer x' }, deleteHeaders: ['x-gone'] });
    t.same(await endpoint.getHeaders(app, ep), { headers: { 'X-Team': 'a' }, sensitive: ['Authorization'] });

    const { id } = await send();
    const [request] = await receiver.received(1);
    t.equal(request.body.toString(), '{"n":1}');
    t.match(request.headers, { 'svix-id': id, 'webhook-id': id, 'x-team': 'a', authorization: 'Bearer x' });
    t.match(id, /^msg_/);
    verify(request, secret);
    request.verify(secret);

    await endpoint[putHeaders](app, ep, { headers: {} });
    await endpoint.rotateSecret(app, ep, { key: next });
    await message.create(app, sdk.messageInRaw(paid, '{ "as":  "is" }'));
    const [, raw] = await receiver.received(2);
    t.same([raw.body.toString(), raw.headers.authorization], ['{ "as":  "is" }', undefined]);
    for (const key of [secret, next]) verify(raw, key);

    await endpoint.rotateSecret(app, ep, { key: last, gracePeriodSeconds: 0 });
    const example = await endpoint.sendExample(app, ep, { eventType: paid });
    t.same(
      [receiver.requests[2].id, receiver.requests[2].json(), example.payload],
      [example.id, { amount: 5 }, { amount: 5 }],
    );
    verify(receiver.requests[2], last);
    t.throws(() => verify(receiver.requests[2], next));
    t.match((await messageAttempt.listByMsg(app, example.id)).data, [{ triggerType: 1, status: 0 }]);

    await invalid(t, send({ deliverAt: new Date() }), 'body', 'deliverAt');
    await invalid(t, send({ payload: [1] }), 'body', 'payload');
    await invalid(
      t,
      message.create(app, sdk.messageInRaw(paid, 'a', 'text/plain')),
      'body',
      'transformationsParams',
      'headers',
    );
    await t.rejects(endpoint.replayMissing(app, ep, { since: new Date() }), { code: 501, body: /cloud/ });
  });

  t.test(`${v}: types, channels and disabled decide who gets a message`, async (t) => {
    const { receiver, app, ep, send, attempts } = await customer(t, { [types]: [paid], channels: ['eu'] });
    const passed = [
      await send(),
      await send({ channels: ['us'] }),
      await send({ eventType: voided, channels: ['eu'] }),
    ];
    await endpoint.patch(app, ep, { disabled: true });
    passed.push(await send({ channels: ['eu'] }));
    await refusal(t, messageAttempt.resend(app, passed[0].id, ep), 400, 'endpoint_disabled');
    await endpoint.patch(app, ep, { disabled: false });
    const wanted = await send({ channels: ['us', 'eu'] });
    await attempts(1);
    t.same(receiver.ids(), [wanted.id]);
    t.same(idsOf((await messageAttempt.listAttemptedMessages(app, ep)).data), [wanted.id]);
    t.same((await messageAttempt.listAttemptedDestinations(app, passed[3].id)).data, []);

    await walksBothWays(t, (page) => message.list(app, page), idsOf([...passed, wanted]).reverse());
    t.same(idsOf((await message.list(app, { channel: 'us' })).data), [wanted.id, passed[1].id]);
    t.same(idsOf((await message.list(app, { eventTypes: [voided, 'none'] })).data), [passed[2].id]);
    t.same((await message.list(app, { before: passed[0].timestamp })).data, []);
    t.same((await message.list(app, { after: wanted.timestamp })).data, []);

    await messageAttempt.resend(app, passed[2].id, ep);
    t.equal((await receiver.received(2))[1].id, passed[2].id, 'a resend passes the filters by');
  });

  t.test(`${v}: a repeated POST is played back, and a repeated eventId is a conflict`, async (t) => {
    const key = { idempotencyKey: `${v}-key` };
    const apps = await Promise.all([1, 2, 3].map((n) => application.create({ name: `Once ${n}` }, key)));
    t.same(apps.slice(1), [apps[0], apps[0]]);
    const [{ id: app }] = apps;
    await invalid(t, endpoint.create(app, { url: 'nonsense' }, key), 'body', 'url');
    t.match(
      await endpoint.create(app, { url: 'http://127.0.0.1:9/', disabled: true }, key),
      { disabled: true },
      'a failure is not kept',
    );

    const send = (fields, options) => message.create(app, { eventType: paid, payload: {}, ...fields }, options);
    const sent = await send({}, key);
    t.same(await send({ eventType: voided }, key), sent);
    const named = await send({ eventId: 'inv-1', payload: { a: 1 } }, { idempotencyKey: 'named' });
    t.equal((await send({ eventId: 'inv-1' }, { idempotencyKey: 'named' })).id, named.id);
    await refusal(t, send({ eventId: 'inv-1' }), 409, 'conflict');
    t.match(await message.get(app, 'inv-1', withContent), { id: named.id, eventId: 'inv-1', payload: { a: 1 } });
    t.equal((await message.list(app)).data.length, 2);

    const uid = `${v}-implied`;
    const implied = { eventType: paid, payload: {}, eventId: 'inv-1' };
    await refusal(t, message.create(uid, implied), 404, 'not_found');
    await message.create(uid, { ...implied, application: { name: 'Implied', uid } });
    await refusal(t, message.get(uid, named.id), 404, 'not_found');
  });

  t.test(`${v}: attempts, recovery and expunging`, async (t) => {
    const { receiver, app, ep, send, attempts } = await customer(t, {}, () => ({ status: 422, body: 'no, thanks' }));
    const stats = (test) => until(async () => test(await endpoint.getStats(app, ep)));
    const [old, erased] = [await send(), await send({ payload: { private: 'data' } })];
    await until(() => Date.now() > erased.timestamp.getTime());
    const recent = await send({ eventType: voided });
    await stats(({ fail, pending, sending }) => fail === 3 && pending + sending === 0);
    const all = await attempts(6);
    t.match(all[0], {
      id: /^atmpt_/,
      endpointId: ep,
      url: receiver.url,
      response: 'no, thanks',
      responseStatusCode: 422,
      status: 2,
      statusText: 'fail',
      triggerType: 0,
    });
    await walksBothWays(t, (page) => messageAttempt.listByEndpoint(app, ep, page), idsOf(all));
    const failed = (page) => messageAttempt.listAttemptedMessages(app, ep, { ...page, status: 2 });
    await walksBothWays(t, failed, [recent.id, erased.id, old.id]);

    const [attempt] = (await messageAttempt.listByMsg(app, erased.id, { endpointId: ep })).data;
    await messageAttempt.expungeContent(app, erased.id, attempt.id);
    t.equal((await messageAttempt.get(app, erased.id, attempt.id)).response, 'EXPUNGED');
    await refusal(t, messageAttempt.get(app, old.id, attempt.id), 404, 'not_found');
    await message.expungeContent(app, erased.id);
    t.same((await message.get(app, erased.id, withContent)).payload, { expired: true });
    await refusal(t, messageAttempt.resend(app, erased.id, ep), 400, 'payload_erased');

    receiver.requests.length = 0;
    receiver.respond = () => 200;
    t.match(await endpoint.recover(app, ep, { since: recent.timestamp }), {
      status: 'running',
      task: 'endpoint.recover',
    });
    await stats(({ success }) => success === 1);
    t.same(receiver.ids(), [recent.id]);
    t.match((await messageAttempt.listAttemptedDestinations(app, recent.id)).data, [{ id: ep, status: 0 }]);
    t.match((await messageAttempt.listAttemptedDestinations(app, old.id)).data, [{ id: ep, status: 2 }]);
    const ofRecent = (await messageAttempt.listByMsg(app, recent.id)).data;
    t.match(ofRecent, [{ status: 0, triggerType: 1 }, { status: 2 }, { status: 2 }]);
    await walksBothWays(t, (page) => messageAttempt.listByMsg(app, recent.id, page), idsOf(ofRecent));
    for (const [filter, expected] of [
      [{ status: 0 }, ofRecent.slice(0, 1)],
      [{ statusCodeClass: 400, eventTypes: [voided] }, ofRecent.slice(1)],
    ]) {
      const { data } = await messageAttempt.listByEndpoint(app, ep, { ...filter, withMsg: true });
      t.same(
        data.map(({ id, msg }) => [id, msg.id]),
        expected.map(({ id }) => [id, recent.id]),
      );
    }
  });

  t.test(`${v}: portal access`, async (t) => {
    const { app, ep } = await customer(t);
    await eventType.create({ name: `${v}.beta`, description: '', featureFlags: ['beta'] });
    const { url, token } = await authentication.appPortalAccess(app, {});
    t.equal(url, `${hooklane.url}/portal/#token=${token}`);
    t.equal((await hooklane.as(token).get('/subscriptions')).body.data.length, 1);
    t.same(idsOf((await as(token).endpoint.list(app)).data), [ep]);
    await refusal(t, as(token).eventType.get(`${v}.beta`), 404, 'not_found');

    const viewer = await authentication.appPortalAccess(app, { capabilities: ['ViewBase'], featureFlags: ['beta'] });
    t.match(await as(viewer.token).eventType.get(`${v}.beta`), { featureFlags: ['beta'] });
    await refusal(t, as(viewer.token).endpoint.getSecret(app, ep), 403, 'insufficient_access');
    await refusal(t, as(viewer.token).endpoint.delete(app, ep), 403, 'insufficient_access');
    await invalid(t, authentication.appPortalAccess(app, { capabilities: ['ManageEndpoint'] }), 'body', 'capabilities');

    await as(token).authentication.logout();
    await refusal(t, as(token).endpoint.list(app), 401, 'authentication_failed');
    t.equal((await as(viewer.token).application.get(app)).id, app);
  });

  t.test(`${v}: every operation has been driven`, async (t) => {
    await svix.health.get();
    // The SDKs have no method for these.
    for (const [method, path] of [
      ['HEAD', 'health'],
      ['GET', 'health/ping'],
      ['HEAD', 'health/ping'],
    ])
      await noting(`${hooklane.url}/api/v1/${path}`, { method });
    t.equal(OPERATIONS.length, 43);
    t.same(
      OPERATIONS.filter(({ pattern }) => !served.some((line) => pattern.test(line))),
      [],
    );
  });
}

t.test("an application's token is held to it, on every operation", async (t) => {
  for (const uid of ['own', 'foreign']) await call('POST', '/app', { name: uid, uid });
  const { token } = (await call('POST', '/auth/app-portal-access/own', {})).body;
  for (const { method, path, who } of OPERATIONS.filter(
    ({ who, path }) => who !== 'public' && path !== '/auth/logout',
  )) {
    const statusFor = async (bearer, app) =>
      (await callSvix(hooklane.url, bearer, method, path.replace('{app}', app).replaceAll('{id}', 'none'))).status;
    const [own, foreign] = [await statusFor(token, 'own'), await statusFor(token, 'foreign')];
    const strangers = [await statusFor(undefined, 'own'), await statusFor(TOKENS.trigger, 'own')];
    t.same(
      {
        own: [200, 404, 422].includes(own) ? 'admitted' : own,
        foreign: path.includes('{app}') ? foreign : 403,
        strangers,
      },
      { own: who === 'portal' ? 'admitted' : 403, foreign: 403, strangers: [401, 401] },
      `${method} ${path}`,
    );
  }
  const answers = await hooklane.redis.client.keys('hl:answer:*');
  t.ok(answers.length > 0);
  t.notMatch((await hooklane.redis.client.mget(answers)).join(), /token|app_/, 'answers are kept sealed');
});

t.test('a send follows a uid to its next holder at once, and reads no account meanwhile', async (t) => {
  const send = () => call('POST', '/app/moving/msg', { eventType: 'moved', payload: {} });
  const create = async () => (await call('POST', '/app', { name: 'Holder', uid: 'moving' })).body.id;
  const received = async (app) => idsOf((await call('GET', `/app/${app}/msg`)).body.data);
  const firstHolder = await create();
  const sent = [await send()];

  const monitor = await hooklane.redis.client.monitor();
  t.teardown(() => monitor.disconnect());
  const commands = [];
  monitor.on('monitor', (_time, args) => commands.push(args.join(' ')));
  sent.push(await send());
  await until(() => commands.some((command) => /^xadd .*moved/i.test(command)));
  t.same(
    commands.filter((command) => /^hgetall .*:account:/i.test(command)),
    [],
  );

  await call('PATCH', `/app/${firstHolder}`, { uid: 'moved' });
  t.equal((await send()).status, 404);
  const nextHolder = await create();
  const { body } = await send();
  t.same(
    [await received(firstHolder), await received(nextHolder)],
    [sent.map(({ body }) => body.id).reverse(), [body.id]],
  );
  await call('DELETE', `/app/${nextHolder}`);
  t.equal((await send()).status, 404);
});

t.test("a payload keeps its bytes, and Svix's looser input is taken", async (t) => {
  const receiver = await startReceiver(t);
  await call('POST', '/app/', { name: 'Bytes', uid: 'bytes', unheardOf: true });
  await call('POST', '/app/bytes/endpoint', { url: receiver.url, version: 1 });
  const payload = '{"big": 12345678901234567890, "text": "\\u00e9"}';
  const body = `{"eventType": "not.catalogued", "tags": ["a"], "data": ${payload}}`;
  const sent = [await call('POST', '/app/bytes/msg', body), await call('POST', '/app/bytes/msg', body)];
  t.not(sent[0].body.id, sent[1].body.id, 'the md5 window does not apply');
  t.match(sent[0], { status: 202, text: payload });
  t.equal((await receiver.received(2))[0].body.toString(), payload);
  t.equal((await call('GET', '/app/bytes/msg?event_types=a&event_types=not.catalogued')).body.data.length, 2);
  await call('POST', '/app/bytes/msg', {
    eventType: 'text',
    payload: {},
    transformationsParams: { rawPayload: 'a,"b"\n' },
  });
  t.equal((await receiver.received(3))[2].body.toString(), 'a,"b"\n');

  for (const path of ['/app', '/app/bytes/msg', '/app/bytes/endpoint']) {
    t.match(await call('GET', `${path}?iterator=nonsense`), {
      status: 422,
      body: { detail: [{ loc: ['query', 'iterator'] }] },
    });
  }
  t.match(await call('GET', '/app?limit=251'), { status: 422, body: { detail: [{ loc: ['query', 'limit'] }] } });
  t.match(await call('POST', '/app', '{'), { status: 400, body: { code: 'invalid_json' } });
  t.match(await call('GET', '/nothing'), { status: 404, body: { code: 'not_found' } });
  t.match(await call('GET', '/operational-webhook/endpoint'), { status: 501, body: { detail: /cloud/ } });
  t.equal((await fetch(`${hooklane.url}/ingest/api/v1/source`)).status, 501);
});
