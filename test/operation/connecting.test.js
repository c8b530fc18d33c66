import { once } from 'node:events';
import { connect as dial } from 'node:net';
import { createSecureContext, createServer } from 'node:tls';
import t from 'tap';
import { parseRedisUrl } from '../../dist/src/domain/redis-url.js';
import { connect } from '../../dist/src/store/redis/connection.js';
import { factsOf, persistenceRisk, unfitness } from '../../dist/src/store/redis/server-facts.js';
import { tlsFor } from '../../dist/src/store/redis/tls.js';
import { makeCertificates } from '../support/certificates.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { addDocumentedUser } from '../support/redis-acl.js';
import { freePort, until } from '../support/wait.js';

async function assertDelivers(t, hooklane) {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  await account.subscribe('ping', receiver.url);
  const { id } = await hooklane.trigger('ping');
  await receiver.received(1);
  t.same(receiver.ids(), [id]);
}

t.test('Redis is reached over TLS, and only with a certificate that is trusted', async (t) => {
  const { caFile, certFile, keyFile } = await makeCertificates(t);
  const port = await freePort();
  const args = ['--tls-port', port, '--tls-cert-file', certFile, '--tls-key-file', keyFile, '--tls-auth-clients', 'no'];
  const redis = await startRedis(t, { args });
  const env = { WEBHOOK_REDIS_URL: `rediss://127.0.0.1:${port}` };
  await t.rejects(startInProcess(t, { redis, env }), /certificate.*WEBHOOK_REDIS_CA_FILE/);
  await assertDelivers(t, await startInProcess(t, { redis, env: { ...env, WEBHOOK_REDIS_CA_FILE: caFile } }));
});

t.test('a proxy that routes by server name is told the name', async (t) => {
  const [named, fallback, redis] = await Promise.all([
    makeCertificates(t, ['localhost']),
    makeCertificates(t, ['other.test']),
    startRedis(t),
  ]);
  const SNICallback = (_name, done) => done(null, createSecureContext(named.tls));
  const proxy = createServer({ ...fallback.tls, SNICallback }, (socket) => {
    socket
      .on('error', () => {})
      .pipe(dial(redis.port, '127.0.0.1').on('error', () => {}))
      .pipe(socket);
  });
  await once(proxy.listen(0, 'localhost'), 'listening');
  t.teardown(() => proxy.close());
  const address = parseRedisUrl(`rediss://localhost:${proxy.address().port}`);
  const connection = await connect({ address, ca: named.ca }, 'steady', () => {});
  t.equal(await connection.ping(), 'PONG');
  connection.disconnect();
});

t.test('a TLS cluster that announces addresses may show a certificate for the name in the URL', async (t) => {
  const { caFile, certFile, keyFile } = await makeCertificates(t, ['localhost']);
  const port = await freePort();
  const args = [
    ...['--tls-port', port, '--tls-cert-file', certFile, '--tls-key-file', keyFile, '--tls-auth-clients', 'no'],
    ...['--cluster-enabled', 'yes', '--cluster-port', await freePort(), '--tls-cluster', 'yes'],
    ...['--tls-ca-cert-file', caFile, '--cluster-announce-ip', '127.0.0.1'],
  ];
  const redis = await startRedis(t, { args });
  await redis.client.call('cluster', 'addslotsrange', 0, 16_383);
  await until(async () => (await redis.client.cluster('INFO')).includes('cluster_state:ok'));
  const env = { WEBHOOK_REDIS_URL: `rediss+cluster://localhost:${port}` };
  await t.rejects(startInProcess(t, { redis, env }), /certificate.*WEBHOOK_REDIS_CA_FILE/);
  const hooklane = await startInProcess(t, { redis, env: { ...env, WEBHOOK_REDIS_CA_FILE: caFile } });
  await assertDelivers(t, hooklane);
  t.equal(await hooklane.store.jobs.countWorkers(), 1);
  await hooklane.stop();
});

t.test('only an address may borrow a name, and only one from the URL', async (t) => {
  const passes = (host, subjectaltname) => {
    const { servername = host, checkServerIdentity } = tlsFor(host, undefined, ['seed.test']);
    return !checkServerIdentity(servername, { subject: {}, subjectaltname });
  };
  t.ok(passes('127.0.0.2', 'DNS:seed.test'));
  t.ok(passes('127.0.0.2', 'IP Address:127.0.0.2'));
  t.ok(passes('node.test', 'DNS:node.test'));
  t.notOk(passes('127.0.0.2', 'DNS:other.test'));
  t.notOk(passes('node.test', 'DNS:seed.test'));
});

t.test('other servers are judged by what their INFO says', async (t) => {
  const valkey = { redis_version: '7.2.4', valkey_version: '8.0.1', server_mode: 'cluster', arch_bits: '64' };
  t.match(unfitness(factsOf(valkey), false), 'redis+cluster://');
  t.equal(unfitness(factsOf(valkey), true), undefined);
  t.match(unfitness(factsOf({ redis_version: '7.0.15', arch_bits: '32' }), false), '32-bit');
  t.match(unfitness(factsOf({ redis_version: '6.2.7' }), false), 'needs 7.0');
  t.match(persistenceRisk(factsOf({ aof_enabled: '0', connected_slaves: '1' })), 'WEBHOOK_MIN_REPLICAS=1');
});

t.test("workers are counted without CLIENT LIST, and another database's are not", async (t) => {
  const redis = await startRedis(t, { args: ['--rename-command', 'CLIENT', ''] });
  const start = (db, role) =>
    startInProcess(t, { redis, roles: [role], env: { WEBHOOK_REDIS_URL: `${redis.url}/${db}` } });
  const [own, other, worker] = await Promise.all([start(1, 'api'), start(2, 'api'), start(1, 'worker')]);
  const gauge = async ({ url, env }) => {
    const answer = await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${env.WEBHOOK_ADMIN_TOKEN}` } });
    return /^hooklane_workers (\d+)$/m.exec(await answer.text())[1];
  };
  t.same([await gauge(own), await gauge(other)], ['1', '0']);
  await worker.stop();
  t.ok(await until(async () => (await gauge(own)) === '0'));
});

t.test('a password with special characters works as it is and percent-encoded', async (t) => {
  const password = 'p@ss:w/rd?#% &+é';
  const redis = await startRedis(t, { args: ['--requirepass', password] });
  const start = (text) =>
    startInProcess(t, { redis, env: { WEBHOOK_REDIS_URL: `redis://:${text}@127.0.0.1:${redis.port}/3` } });
  for (const text of [password, encodeURIComponent(password)]) {
    const hooklane = await start(text);
    await assertDelivers(t, hooklane);
    await hooklane.stop();
    t.notMatch(hooklane.logs(), 'w/rd');
  }
  t.match(await redis.client.info('keyspace'), /^# Keyspace\s+db3:\S+\s*$/, 'all keys are in the chosen database');

  const refusal = await start('not-the-password').catch((error) => error.message);
  t.match(refusal, /login is missing or wrong.*WEBHOOK_REDIS_URL/);
  t.notMatch(refusal, 'not-the-password');
});

t.test('the ACL rules in the docs are enough', async (t) => {
  const redis = await startRedis(t);
  const login = await addDocumentedUser(redis);
  const env = {
    WEBHOOK_REDIS_URL: `redis://${login}@127.0.0.1:${redis.port}/1`,
    WEBHOOK_RETRY_SCHEDULE: '10ms',
    WEBHOOK_RETENTION: '2s',
    WEBHOOK_MAX_FAILURES: '1',
  };
  const hooklane = await startInProcess(t, { redis, env });
  await assertDelivers(t, hooklane);

  const receiver = await startReceiver(t, () => 500);
  const account = await hooklane.account();
  const subscription = await account.subscribe('acl.*', receiver.url);
  const path = `/subscriptions/${subscription.id}`;
  const { time } = await hooklane.trigger('acl.checked');
  await account.untilSubscription(subscription, ({ is_active }) => !is_active);
  receiver.respond = () => 200;
  await expectStatus(200, account.patch(path, { is_active: true }));
  await expectStatus(202, account.post(`${path}/replay`, { since: time }));
  for (const route of ['/events?wait=10ms', `${path}/attempts`, `${path}/deliveries`])
    await expectStatus(200, account.get(route));
  t.equal((await hooklane.admin.get('/admin/status')).body.workers, 1);
  await expectStatus(204, account.delete('/account'));
  await until(async () => (await hooklane.store.log.length()) === 0);
  await hooklane.stop();
  t.same(await redis.client.acl('LOG'), [], 'Redis denied nothing');
});

t.test('eviction and missing persistence are named at start-up', async (t) => {
  const redis = await startRedis(t, { args: ['--maxmemory-policy', 'volatile-lru'] });
  const consoleWarnings = t.capture(console, 'warn');
  const risky = await startInProcess(t, { redis });
  t.equal(risky.logs().match(/maxmemory-policy volatile-lru.*noeviction/g).length, 1);
  t.equal(risky.logs().match(/Set appendonly yes/g).length, 1);

  await assertDelivers(t, risky);
  t.same(consoleWarnings(), [], 'BullMQ does not repeat it between the JSON lines');

  await redis.client.config('SET', 'maxmemory-policy', 'noeviction', 'appendonly', 'yes');
  t.notMatch((await startInProcess(t, { redis, roles: ['api'] })).logs(), /maxmemory-policy|appendonly/);
});

t.test('a store keeps its shard count, and refuses another', async (t) => {
  const redis = await startRedis(t);
  const start = (env) => startInProcess(t, { redis, env, roles: ['api'] });
  await start({ WEBHOOK_SHARDS: '4' });
  await t.rejects(start({ WEBHOOK_SHARDS: '2' }), /WEBHOOK_SHARDS is 2, but the store was created with 4/);
  t.equal((await (await start({})).admin.get('/admin/status')).body.shards, 4);
});

t.test('a URL of the wrong kind says what is wrong', async (t) => {
  const node = await startRedis(t, { args: ['--cluster-enabled', 'yes', '--cluster-port', await freePort()] });
  await t.rejects(startInProcess(t, { redis: node }), /leads to a cluster node.*redis\+cluster:/);
  const redis = await startRedis(t);
  const env = { WEBHOOK_REDIS_URL: `redis+cluster://127.0.0.1:${redis.port}` };
  await t.rejects(startInProcess(t, { redis, env }), /cluster support disabled.*WEBHOOK_REDIS_URL/);
});
