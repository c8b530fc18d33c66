import t from 'tap';
import { idsOf, read, refused } from '../support/api-answers.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { headOf, openConnection, rawRequest } from '../support/raw-request.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, {
  env: { WEBHOOK_FAILED_LOGIN_LIMIT: '100000', WEBHOOK_TRIGGER_TOKEN: `${TOKENS.trigger}, next-trigger-token` },
});
const receiver = await startReceiver(t, () => 500);

const OF_A_SUBSCRIPTION = [
  ['get', ''],
  ['patch', '', { is_active: false }],
  ['get', '/secret'],
  ['post', '/secret'],
  ['post', '/test'],
  ['get', '/attempts'],
  ['get', '/stats'],
  ['get', '/deliveries'],
  ['post', '/deliveries/:event/retry'],
  ['post', '/deliveries/:event/skip'],
  ['post', '/replay', { status: 'failed' }],
  ['get', '/replays'],
  ['get', '/replays/:replay'],
  ['delete', '/replays/:replay'],
  ['delete', ''],
];

const ROUTES_BY_ROLES = {
  registration: ['post /account'],
  trigger: ['post /trigger', 'post /trigger/batch', 'put /event-types/a', 'delete /event-types/a'],
  'trigger admin account': ['get /event-types', 'get /event-types/a'],
  'admin account': ['get /events', 'get /events/evt_1', 'get /events/evt_1/deliveries'],
  admin: [
    ...['accounts', 'accounts/a', 'subscriptions', 'subscriptions/a', 'status', 'backlog'].map(
      (p) => `get /admin/${p}`,
    ),
    'delete /admin/accounts/a',
    'post /admin/accounts/a/token',
    'patch /admin/subscriptions/a',
    'post /admin/resend',
    'get /../metrics',
  ],
  account: [
    ...['get /account', 'patch /account', 'delete /account', 'post /account/token'],
    ...['post /subscribe', 'get /subscriptions'],
    ...OF_A_SUBSCRIPTION.map(([method, path]) => `${method} /subscriptions/a${path}`),
  ],
};

async function statusFor(route, token) {
  const [method, path] = route.split(' ');
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`${hooklane.url}/webhooks${path}`, { method: method.toUpperCase(), headers });
  await response.arrayBuffer();
  return response.status;
}

t.test('each route takes the tokens of its roles and no other', async (t) => {
  for (const [roles, routes] of Object.entries(ROUTES_BY_ROLES)) {
    for (const route of routes) {
      const tokens = { ...TOKENS, account: (await hooklane.account()).token, wrong: 'wrong', none: undefined };
      const admitted = [];
      for (const [role, token] of Object.entries(tokens)) {
        const status = await statusFor(route, token);
        if (status !== 401) admitted.push(status < 500 ? role : `${role} (${status})`);
      }
      t.equal(admitted.join(' '), roles, route);
    }
  }
});

t.test('a wrong token is refused before its body has been sent', async (t) => {
  const head = headOf('POST', '/trigger', TOKENS.admin, { 'content-length': 1000 });
  const answer = await refused(t, rawRequest(t, hooklane.url, head), 401, 'unauthorized', /trigger token/);
  t.equal(answer.headers.get('www-authenticate'), 'Bearer');
});

t.test('every token of a list is valid, so that one can be rotated', async (t) => {
  for (const token of [TOKENS.trigger, 'next-trigger-token']) {
    t.equal((await hooklane.as(token).post('/trigger', { event: 'rotated', payload: 1 })).status, 202);
  }
});

t.test("a token with an account's prefix and another ending is refused", async (t) => {
  const { token } = await hooklane.account();
  await refused(t, hooklane.as(`${token.slice(0, -8)}AAAAAAAA`).get('/account'), 401, 'unauthorized');
});

t.test('a request whose token is replaced while its body arrives changes nothing', async (t) => {
  const account = await hooklane.account();
  const counters = () => hooklane.redis.client.keys('hl:rate:*');
  const before = await counters();
  const slow = await openConnection(t, hooklane.url);
  await slow.send(headOf('POST', '/account/token', account.token, { 'content-length': 2 }));
  await until(async () => (await counters()).some((key) => !before.includes(key)), { label: 'the token check' });

  const { token } = await expectStatus(200, hooklane.admin.post(`/admin/accounts/${account.userId}/token`));
  await slow.send('{}');
  await refused(t, slow.answer(), 401, 'unauthorized', /during the request/);
  t.equal((await hooklane.as(token).get('/account')).status, 200);
});

t.test("one account can neither see nor change another's subscription", async (t) => {
  const [owner, other] = [await hooklane.account(), await hooklane.account()];
  const { id, secret } = await owner.subscribe('private', receiver.url);
  const event = await hooklane.trigger('private');
  const replay = await expectStatus(202, owner.post(`/subscriptions/${id}/replay`, { event_ids: [event.id] }));

  for (const [method, path, body] of OF_A_SUBSCRIPTION) {
    const filled = path.replace(':event', event.id).replace(':replay', replay.id);
    await refused(t, other[method](`/subscriptions/${id}${filled}`, body), 404, 'not_found', /no subscription/);
  }
  t.same((await read(other, '/subscriptions')).data, []);
  t.same((await read(other, `/events/${event.id}/deliveries`)).data, []);
  await refused(t, other.get(`/events/${event.id}/deliveries?user_id=${owner.userId}`), 404, 'not_found');

  t.same(idsOf((await read(owner, '/subscriptions')).data), [id]);
  t.ok(await owner.untilSubscription({ id }, (now) => now.is_active && now.backlog === 1));
  t.equal((await read(owner, `/subscriptions/${id}/secret`)).secret, secret);
});

t.test('without an admin token the admin routes are off', async (t) => {
  const closed = await startInProcess(t, { roles: ['api'], redis: hooklane.redis, env: { WEBHOOK_ADMIN_TOKEN: '' } });
  await refused(t, closed.admin.get('/admin/accounts'), 404, 'not_found', /WEBHOOK_ADMIN_TOKEN/);
  await refused(t, closed.admin.get('/events'), 401, 'unauthorized');
});

t.test('health needs no token, a trailing slash is the same route, and an unknown one is a problem', async (t) => {
  t.equal(await statusFor('get /../healthz'), 200);
  t.equal(await statusFor('get /../readyz'), 200);
  t.equal((await hooklane.producer.post('/trigger/', { event: 'slash', payload: 1 })).status, 202);
  await refused(t, hooklane.producer.post('/triger', '{broken'), 404, 'not_found', /no POST route/);
  await refused(t, hooklane.admin.get('/admin/accounts/%zz'), 400, 'bad_request');
});
