import bearerAuth from '@fastify/bearer-auth';
import rateLimit from '@fastify/rate-limit';
import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import Fastify from 'fastify';
import * as exported from 'hooklane';
import t from 'tap';
import { apiAt } from '../support/client.js';
import { TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

const { hooklane, startWorker } = exported;
const redis = await startRedis(t);
const env = { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, WEBHOOK_LOG_LEVEL: 'silent' };
const SHOP_KEY = { authorization: 'Bearer key-of-the-shop' };

/** An app with habits of its own, set at the root, where Hooklane inherits them. */
async function shop({ docsAt }) {
  const app = Fastify({ ajv: { customOptions: { removeAdditional: 'all' } } });
  await app.register(swagger, { openapi: { info: { title: 'Shop', version: '1' } } });
  await app.register(swaggerUi, { routePrefix: docsAt });
  await app.register(rateLimit, { global: false });
  await app.register(bearerAuth, { keys: ['key-of-the-shop'], addHook: false });
  app.addContentTypeParser('text/csv', { parseAs: 'string' }, async (_request, text) => text.split(','));
  app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode ?? 418).send({ shop: error.message }));
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ shop: 'no such page' }));
  return app;
}

/** Added after Hooklane, so that anything it leaked would reach them. */
function addShopRoutes(app) {
  app.post('/echo', async ({ body }) => ({ body }));
  app.get('/broken', () => Promise.reject(new Error('broken')));
  app.get('/private', { onRequest: app.verifyBearerAuth }, async () => 'private');
  app.get('/limited', { config: { rateLimit: { max: 1, timeWindow: '1 hour' } } }, async () => 'once');
}

async function assertShopUntouched(t, app) {
  const echo = (type, payload) =>
    app.inject({ method: 'POST', url: '/echo', headers: { 'content-type': type }, payload });
  t.same((await echo('application/json', '{"payload":{"a":1}}')).json(), { body: { payload: { a: 1 } } });
  t.same((await echo('text/csv', 'a,b')).json(), { body: ['a', 'b'] });
  t.equal((await echo('image/png', '{}')).statusCode, 415);
  t.same((await app.inject('/broken')).json(), { shop: 'broken' });
  t.same((await app.inject('/absent')).json(), { shop: 'no such page' });
  t.equal((await app.inject('/private')).statusCode, 401);
  t.equal((await app.inject({ url: '/private', headers: SHOP_KEY })).body, 'private');
  t.same([(await app.inject('/limited')).statusCode, (await app.inject('/limited')).statusCode], [200, 429]);

  const document = app.swagger();
  t.equal(document.info.title, 'Shop');
  t.same(Object.keys(document.paths), ['/echo', '/broken', '/private', '/limited']);
}

async function assertDelivers(t, url) {
  const api = apiAt(url);
  const receiver = await startReceiver(t);
  const account = await api.account();
  const { secret } = await account.subscribe('order.paid', receiver.url);
  const body = `{"event":"order.paid","accounts":["${account.userId}"],"payload":{"total":1.10}}`;
  t.equal((await api.producer.post('/trigger', body)).status, 202);
  const [request] = await receiver.received(1);
  t.match(request.body.toString(), '"payload":{"total":1.10}}');
  t.doesNotThrow(() => request.verify(secret));

  const misspelt = await api.producer.post('/trigger', { event: 'a', payload: 1, acounts: [] });
  t.match(misspelt.body, { status: 400, detail: /^acounts is not a known field/ }, "its own rules, not the app's");
  t.match((await api.as('key-of-the-shop').get('/subscriptions')).body, { status: 401, code: 'unauthorized' });
  t.match(await (await fetch(`${url}/console/`)).text(), /<title>Hooklane/);
  t.ok((await (await fetch(`${url}/openapi.json`)).json()).paths['/webhooks/trigger'], 'in its own document');
}

t.test('the package exports a plugin and a worker starter, and nothing else', async (t) => {
  t.same(Object.keys(exported), ['hooklane', 'startWorker']);
});

for (const prefix of ['', '/hooks']) {
  t.test(`mounted at "${prefix}" it delivers, leaves the app as it was, and lets go of Redis`, async (t) => {
    const app = await shop({ docsAt: prefix ? '/docs' : '/shop-docs' });
    t.teardown(() => app.close());
    await app.register(hooklane, { env, prefix });
    addShopRoutes(app);
    const worker = await startWorker({ env, logger: app.log });
    app.addHook('onClose', () => worker.close());
    const url = await app.listen({ host: '127.0.0.1', port: 0 });

    await assertDelivers(t, url + prefix);
    await assertShopUntouched(t, app);
    t.match(await worker.metrics(), /^hooklane_/m);

    await Promise.all([app.close(), worker.close()]);
    await t.resolves(until(async () => (await redis.client.client('LIST')).trim().split('\n').length === 1));
  });
}

t.test("an app's rate limit and bearer check for all its routes stay its own", async (t) => {
  const app = Fastify();
  t.teardown(() => app.close());
  await app.register(async (own) => {
    await own.register(rateLimit, { max: 1, timeWindow: '1 hour' });
    await own.register(bearerAuth, { keys: ['key-of-the-shop'] });
    own.get('/orders', async () => []);
  });
  await app.register(hooklane, { env });
  const api = apiAt(await app.listen({ host: '127.0.0.1', port: 0 }));
  await Promise.all([api.account(), api.account()]);

  const orders = async (headers) => (await app.inject({ url: '/orders', headers })).statusCode;
  t.same([await orders({}), await orders(SHOP_KEY), await orders(SHOP_KEY)], [401, 200, 429]);
});

t.test('missing settings are named', async (t) => {
  const lacking = { WEBHOOK_REDIS_URL: redis.url };
  await t.rejects(Fastify().register(hooklane, { env: lacking }).ready(), /WEBHOOK_TRIGGER_TOKEN/);
  await t.rejects(startWorker({ env: lacking }), /WEBHOOK_ENCRYPTION_KEY/);
});
