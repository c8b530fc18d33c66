import t from 'tap';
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
  // BullMQ names the policy too, on the console.
  t.capture(console, 'warn');
  const risky = await startInProcess(t, { redis });
  t.equal(risky.logs().match(/maxmemory-policy volatile-lru.*noeviction/g).length, 1);
  t.equal(risky.logs().match(/Set appendonly yes/g).length, 1);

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
