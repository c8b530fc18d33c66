import { randomUUID } from 'node:crypto';
import t from 'tap';
import { AS_OTHER, TABLE } from '../support/access-table.js';
import { idsOf, read, refused } from '../support/api-answers.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { headOf, openConnection, rawRequest } from '../support/raw-request.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, {
  env: {
    WEBHOOK_RETRY_SCHEDULE: Array(20).fill('1h').join(),
    WEBHOOK_FAILED_LOGIN_LIMIT: '100000',
    WEBHOOK_TRIGGER_TOKEN: `${TOKENS.trigger}, next-trigger-token`,
  },
});
const receiver = await startReceiver(t, () => 500);

/** An account with a token of each kind, and one of each record that a path can name. */
async function customer() {
  const account = await hooklane.account();
  const backend = hooklane.as(TOKENS.manage, account.userId);
  const link = async (body) => (await expectStatus(201, backend.post('/account/portal', body))).token;
  const name = `table.${account.userId}`;
  await hooklane.producer.put(`/event-types/${name}`);
  const { id } = await account.subscribe(name, receiver.url);
  const event = await hooklane.trigger(name, {}, { accounts: [account.userId] });
  await account.untilSubscription({ id }, ({ retrying_count }) => retrying_count === 1);
  const replay = await expectStatus(202, account.post(`/subscriptions/${id}/replay`, { status: 'failed' }));
  const params = { id, name, event_id: event.id, replay_id: replay.id, user_id: account.userId };
  return { ...account, params, portal: await link(), readOnly: await link({ read_only: true }) };
}

async function send({ method, path }, { params }, body, [token, userId]) {
  const filled = path.replace('/events/{id}', '/events/{event_id}').replace(/\{(\w+)\}/g, (_, name) => params[name]);
  const response = await fetch(hooklane.url + filled, {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...(userId && { 'hooklane-account': userId }) },
    body: body && JSON.stringify(body),
  });
  await response.arrayBuffer();
  return response.ok ? '2xx' : response.status;
}

t.test('every operation answers every kind of token as the table says', async (t) => {
  // Another test sees to it that this document has every route.
  const { paths } = await (await fetch(`${hooklane.url}/openapi.json`)).json();
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, { operationId }]) => ({ operationId, path, method: method.toUpperCase() })),
  );
  t.same(operations.map(({ operationId }) => operationId).sort(), Object.keys(TABLE).sort(), 'the table is complete');

  let [a, b, suspended, ended] = await Promise.all([customer(), customer(), customer(), customer()]);
  await expectStatus(200, hooklane.admin.patch(`/admin/accounts/${suspended.userId}`, { suspended: true }));
  await expectStatus(204, ended.delete('/account/portal'));
  const callers = () => ({
    nobody: [],
    wrong: ['wrong'],
    registration: [TOKENS.registration],
    trigger: [TOKENS.trigger],
    admin: [TOKENS.admin],
    'admin>A': [TOKENS.admin, a.userId],
    manage: [TOKENS.manage],
    'manage>A': [TOKENS.manage, a.userId],
    'manage>B': [TOKENS.manage, b.userId],
    'manage>unknown': [TOKENS.manage, randomUUID()],
    'account A': [a.token],
    'account A>A': [a.token, a.userId],
    'account B': [b.token],
    'account B>A': [b.token, a.userId],
    'portal A': [a.portal],
    'portal B': [b.portal],
    'portal B>A': [b.portal, a.userId],
    'read-only A': [a.readOnly],
    'read-only B>A': [b.readOnly, a.userId],
    'ended portal': [ended.portal],
    'suspended account': [suspended.token],
    'suspended portal': [suspended.portal],
  });

  for (const operation of operations.filter(({ operationId }) => TABLE[operationId])) {
    const { expected, body, usesUp } = TABLE[operation.operationId];
    const namesRecordOfA = operation.path.includes('{id}') && expected['account A'] !== undefined;
    const [got, wanted] = [{}, {}];
    for (const name of Object.keys(callers())) {
      const asOther = AS_OTHER.includes(name) && expected[name] === '2xx';
      wanted[name] = asOther && namesRecordOfA ? 404 : (expected[name] ?? expected.otherwise ?? 401);
      got[name] = await send(operation, name.startsWith('suspended') ? suspended : a, body, callers()[name]);
      if (!usesUp || got[name] !== '2xx') continue;
      if (asOther && expected['account A']) b = await customer();
      else a = await customer();
    }
    t.strictSame(got, wanted, operation.operationId);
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

t.test("one account's lists and explanations leave out another's subscription", async (t) => {
  const [owner, other] = [await hooklane.account(), await hooklane.account()];
  const { id } = await owner.subscribe('private', receiver.url);
  const event = await hooklane.trigger('private');

  t.same((await read(other, '/subscriptions')).data, []);
  t.same((await read(other, `/events/${event.id}/deliveries`)).data, []);
  await refused(t, other.get(`/events/${event.id}/deliveries?user_id=${owner.userId}`), 404, 'not_found');

  t.same(idsOf((await read(owner, '/subscriptions')).data), [id]);
});

t.test('without an admin token the admin routes are off', async (t) => {
  const closed = await startInProcess(t, {
    roles: ['api'],
    redis: hooklane.redis,
    env: { WEBHOOK_ADMIN_TOKEN: '', WEBHOOK_MANAGE_TOKEN: '' },
  });
  await refused(t, closed.admin.get('/admin/accounts'), 404, 'not_found', /WEBHOOK_ADMIN_TOKEN/);
  await refused(t, closed.admin.get('/events'), 401, 'unauthorized');
});

t.test('a trailing slash is the same route, and an unknown one is a problem', async (t) => {
  t.equal((await hooklane.producer.post('/trigger/', { event: 'slash', payload: 1 })).status, 202);
  await refused(t, hooklane.producer.post('/triger', '{broken'), 404, 'not_found', /no POST route/);
  await refused(t, hooklane.admin.get('/admin/accounts/%zz'), 400, 'bad_request');
});
