import { readFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import Fastify from 'fastify';
import t from 'tap';
import { hooklane as plugin } from '../../dist/index.js';
import { clientFiles, GENERATED } from '../../scripts/client-types.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h' } });
const document = await (await fetch(`${hooklane.url}/openapi.json`)).json();
const operations = Object.entries(document.paths).flatMap(([path, item]) =>
  Object.entries(item).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
);

const ajv = addFormats(new Ajv2020({ strict: false }));
function faultsOf(schema, value) {
  const validate = ajv.compile({ ...schema, components: document.components });
  return validate(value) ? [] : validate.errors;
}

/** Calls an operation as the document describes it. `faults` is where the answer departs from the document. */
async function call({ path, method, responses }, token, { params = {}, body, account } = {}) {
  const response = await fetch(hooklane.url + path.replace(/\{(\w+)\}/g, (_, name) => params[name] ?? 'none'), {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...(account && { 'hooklane-account': account }) },
    body: body && JSON.stringify(body),
  });
  const { status } = response;
  const type = response.headers.get('content-type')?.split(';')[0];
  const value = await (type?.endsWith('json') ? response.json() : response.text());
  const described = responses[status];
  const schema = described?.content?.[type]?.schema;
  const isEmpty = described && !described.content && value === '';
  return {
    status,
    value,
    faults: schema ? faultsOf(schema, value) : isEmpty ? [] : [`${status} ${type} is not described`],
  };
}

t.test('the document is valid OpenAPI 3.1', async (t) => {
  const validator = new Validator();
  t.same(await validator.validate(structuredClone(document)), { valid: true });
  t.equal(validator.version, '3.1');
  t.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length, 'ids are unique');
  const tags = document.tags.map(({ name }) => name);
  t.same(
    operations.filter((operation) => !operation.summary || !tags.includes(operation.tags[0])),
    [],
    'each operation has a summary and a described tag',
  );
});

t.test(
  "the client's types are those of the document (to mend: npm run build && node scripts/client-types.js)",
  async (t) => {
    for (const [name, text] of Object.entries(await clientFiles(document))) {
      t.ok(readFileSync(new URL(name, GENERATED), 'utf8').replaceAll('\r\n', '\n') === text, name);
    }
  },
);

t.test('each request body with fields has an example that meets its schema', async (t) => {
  for (const { operationId, requestBody } of operations) {
    const { schema, example } = requestBody?.content['application/json'] ?? {};
    if (schema?.items || Object.keys(schema?.properties ?? {}).length > 0)
      t.same(faultsOf(schema, example), [], operationId);
  }
});

t.test('every route is in it, also when mounted under a prefix beside another document', async (t) => {
  const app = Fastify();
  t.teardown(() => app.close());
  const served = [];
  app.addHook('onRoute', ({ method, url }) => {
    const path = url.replace('/hooks', '').replace(/:(\w+)/g, '{$1}');
    if (method !== 'HEAD' && !/^\/(console|portal|api\/v1|ingest|docs|openapi\.json)/.test(path))
      served.push(`${method} ${path}`);
  });
  await app.register(import('@fastify/swagger'));
  await app.register(plugin, { prefix: '/hooks', env: hooklane.env });

  t.same(operations.map(({ method, path }) => `${method} ${path}`).sort(), served.sort());
  t.same((await app.inject('/hooks/openapi.json')).json(), document);
  t.equal(new URL(document.servers[0].url, 'http://localhost/hooks/openapi.json').pathname, '/hooks/');

  const named = { 'hooklane-account': (await hooklane.account()).userId };
  const headers = { host: 'app.test:3000', authorization: `Bearer ${TOKENS.manage}`, ...named };
  const link = (await app.inject({ method: 'POST', url: '/hooks/webhooks/account/portal', headers })).json();
  t.equal(link.url, `http://app.test:3000/hooks/portal/#token=${link.token}`, 'a portal link has the prefix too');
});

t.test('each operation takes exactly the tokens that it lists', async (t) => {
  const { url, registrar, as } = await startInProcess(t, {
    redis: hooklane.redis,
    roles: ['api'],
    env: { WEBHOOK_FAILED_LOGIN_LIMIT: '1000' },
  });
  for (const { path, method, security, operationId } of operations) {
    // A new account each time, since some operations erase it or replace its token.
    const { token } = (await registrar.post('/account', { user_id: operationId })).body;
    const portal = (await as(TOKENS.manage, operationId).post('/account/portal')).body.token;
    const accepted = [];
    for (const [role, bearer] of Object.entries({ portal, account: token, ...TOKENS })) {
      const headers = { authorization: `Bearer ${bearer}`, 'hooklane-account': operationId };
      const response = await fetch(url + path, { method, headers });
      await response.arrayBuffer();
      if (response.status !== 401 && response.status !== 403) accepted.push(role);
    }
    const listed = security.length ? security.flatMap(Object.keys) : Object.keys(document.components.securitySchemes);
    t.same(accepted.sort(), listed.sort(), operationId);
  }
});

t.test('a real answer of every operation meets its schema', async (t) => {
  const receiver = await startReceiver(t, () => 500);
  const account = await hooklane.account({ user_email: 'ops@example.com' });
  const params = { name: 'schema.checked', user_id: (await hooklane.account()).userId };
  const tokens = { ...TOKENS, account: account.token };
  const left = new Map(operations.map((operation) => [operation.operationId, operation]));

  async function check(operationId, body, overrides) {
    const operation = left.get(operationId);
    left.delete(operationId);
    if (body) t.same(faultsOf(operation.requestBody.content['application/json'].schema, body), [], 'the request');
    const token = tokens[operation.security.flatMap(Object.keys)[0]];
    const input = { params: { ...params, ...overrides }, body, account: token === TOKENS.manage && account.userId };
    const { status, value, faults } = await call(operation, token, input);
    t.same({ ok: status < 300, faults }, { ok: true, faults: [] }, operationId);
    return value;
  }

  await check('createAccount', { user_id: 'described' });
  await check('adminChangeAccount', { suspended: true });
  await check('previewTemplate', { template: '{{payload}}', event: 'a', payload: 1 });
  await check('putEventType', { description: 'Checked.', example: { n: 1 }, schema: { type: 'object' } });
  const auth = { type: 'bearer', token: 'abc' };
  params.id = (await check('subscribe', { event: 'schema.*', url: receiver.url, auth, filter: { n: 1 } })).id;
  params.event_id = (await check('trigger', { event: params.name, payload: { n: 1 } })).id;
  await check('triggerBatch', [{ event: params.name, payload: { n: 1 }, accounts: [account.userId] }]);
  await account.untilSubscription(params, ({ retrying_count }) => retrying_count === 2);
  params.replay_id = (await check('replay', { event_ids: [params.event_id] })).id;
  t.has(await check('adminSwitchSubscription', { is_active: false }), { deactivation_reason: 'manual' });
  for (const id of ['getEvent', 'explainEvent']) await check(id, undefined, { id: params.event_id });

  await check('erasePayload', undefined, { id: (await hooklane.trigger('erased')).id });

  // Reads first, and last whatever takes away what the others need.
  const last = ['skipDelivery', 'deleteSubscription', 'renewToken', 'eraseAccount', 'adminEraseAccount'];
  const rank = ({ operationId, method }) => last.indexOf(operationId) - (method === 'GET' ? 1 : 0);
  for (const { operationId } of [...left.values()].sort((a, b) => rank(a) - rank(b))) {
    const answer = await check(operationId);
    if (operationId === 'renewToken') tokens.account = answer.token;
  }
});

t.test('errors are the problem details that it describes', async (t) => {
  const { token } = await hooklane.account();
  const named = (id) => operations.find(({ operationId }) => operationId === id);
  for (const [status, answer] of [
    [400, await call(named('subscribe'), token, { body: { evnt: 'a' } })],
    [401, await call(named('trigger'))],
    [404, await call(named('getSubscription'), token)],
  ]) {
    t.same([answer.status, answer.faults], [status, []]);
  }
});

t.test('a real delivery in each format meets its webhook', async (t) => {
  const optionsByWebhook = {
    event: {},
    eventBatch: { batch_size: 5 },
    raw: { format: 'raw' },
    rawBatch: { format: 'raw', batch_size: 5 },
    cloudEvent: { format: 'cloudevents' },
    cloudEventBatch: { format: 'cloudevents', batch_size: 5 },
  };
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  for (const name of Object.keys(document.webhooks)) {
    await account.subscribe('sent', `${receiver.url}/${name}`, optionsByWebhook[name]);
  }
  await hooklane.trigger('sent', { amount: 120 });

  for (const { path, headers, json } of await receiver.received(Object.keys(optionsByWebhook).length)) {
    const { parameters, requestBody } = document.webhooks[path.slice(1)].post;
    const headerSchema = {
      properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
      required: parameters.filter(({ required }) => required).map(({ name }) => name),
    };
    t.same(faultsOf(headerSchema, headers), [], `${path} headers`);
    t.same(faultsOf(requestBody.content[headers['content-type']].schema, json()), [], `${path} body`);
  }
});
