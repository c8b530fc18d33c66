import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cliHere, scratchFolder } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const OTHER_KEY = Buffer.alloc(32, 9).toString('base64');

async function doctor(env = {}, ...args) {
  const result = await cliHere(['doctor', '--json', ...args], {
    env: { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, ...env },
  });
  const faults = result.json().filter(({ status }) => status !== 'ok');
  return { ...result, faults: faults.map(({ status, check, detail }) => `${status} ${check}: ${detail}`) };
}

t.test('a sound set-up passes, and an empty Redis stays empty', async (t) => {
  const { code, faults, json } = await doctor({}, '--strict');
  t.same({ code, faults }, { code: 0, faults: [] });
  t.equal(
    json()
      .map(({ check }) => check)
      .join(' '),
    'variables settings secrets tokens redis server persistence eviction memory store archive',
  );
  t.equal(await redis.client.dbsize(), 0);
});

t.test('wrong and misspelt settings are all named', async (t) => {
  const env = { WEBHOOK_TIMEOUT: 'soon', WEBHOOK_PORT: '-1', WEBHOOK_RETENSION: '1d', WEBHOOKS_HOST: 'a' };
  const { code, faults } = await doctor(env);
  t.equal(code, 1);
  t.match(faults.toSorted(), [
    /^failed settings: WEBHOOK_PORT/,
    /^failed settings: WEBHOOK_TIMEOUT/,
    /^warning variables: WEBHOOKS_HOST .* Did you mean WEBHOOK_HOST\?/,
    /^warning variables: WEBHOOK_RETENSION .* Did you mean WEBHOOK_RETENTION\?/,
  ]);
});

t.test('without settings it names the missing secrets and creates no data folder', async (t) => {
  const cwd = scratchFolder();
  t.match(await cliHere(['doctor'], { cwd }), { code: 1, stdout: /^failed +secrets +.*WEBHOOK_ENCRYPTION_KEY/m });
  t.same(readdirSync(cwd), []);
});

t.test('a data folder that cannot be created fails', async (t) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'file'), '');
  const { faults } = await doctor({ WEBHOOK_REDIS_URL: '', WEBHOOK_DATA_DIR: join(cwd, 'file', 'data') });
  t.match(faults, [/^failed redis: .*ENOTDIR.*WEBHOOK_DATA_DIR/]);
});

t.test('what Kubernetes injects is ignored, and only a shadowed setting is named', async (t) => {
  const link = 'tcp://127.0.0.1:80';
  const injected = {
    WEBHOOK_PORT: link,
    WEBHOOK_PORT_80_TCP: link,
    WEBHOOK_SERVICE_HOST: '127.0.0.1',
    WEBHOOK_REDIS_PORT: link,
  };
  const { code, faults } = await doctor(injected);
  t.equal(code, 0);
  t.match(faults.join('\n'), /^warning variables: WEBHOOK_PORT is ignored.*enableServiceLinks.*$/);
});

t.test('a setting that has no effect, or an issuer that spells its name otherwise, is named', async (t) => {
  const issuer = await startReceiver(t, () => ({
    status: 200,
    body: JSON.stringify({ issuer: `${issuer.url}/`, jwks_uri: issuer.url }),
  }));
  const env = { WEBHOOK_OIDC_ISSUER: issuer.url, WEBHOOK_OIDC_AUDIENCE: 'hooks' };
  t.match((await doctor({ ...env, WEBHOOK_REDIS_MAXMEMORY: '1gb' })).faults, [
    /WEBHOOK_OIDC_ISSUER has no effect/,
    /WEBHOOK_REDIS_MAXMEMORY does not reach/,
  ]);
  env.WEBHOOK_REGISTRATION = 'oidc';
  t.match((await doctor(env)).faults, [`failed oidc: The issuer calls itself "${issuer.url}/"`]);
  t.same((await doctor({ ...env, WEBHOOK_OIDC_ISSUER: `${issuer.url}/` })).faults, []);
});

t.test('the manage token is enough for the API', async (t) => {
  const env = { WEBHOOK_TRIGGER_TOKEN: '', WEBHOOK_REGISTRATION_TOKEN: '' };
  t.same((await doctor(env)).faults, []);
  t.match((await doctor({ ...env, WEBHOOK_MANAGE_TOKEN: '' })).faults, [/secrets: .*WEBHOOK_TRIGGER_TOKEN/]);
});

t.test('a wrong key and a shared token fail, and trying a new key changes nothing', async (t) => {
  await (await startInProcess(t, { redis, roles: ['api'] })).stop();
  const wrong = await doctor({ WEBHOOK_ENCRYPTION_KEY: OTHER_KEY, WEBHOOK_ADMIN_TOKEN: TOKENS.trigger });
  t.match(wrong.faults, [/^failed tokens: WEBHOOK_TRIGGER_TOKEN and WEBHOOK_ADMIN_TOKEN/, /^failed store: .*KEY/]);
  t.notMatch(wrong.stdout, TOKENS.trigger);

  const changes = async () => /rdb_changes_since_last_save:(\d+)/.exec(await redis.client.info('persistence'))[1];
  const before = await changes();
  const both = await doctor({ WEBHOOK_ENCRYPTION_KEY: `${OTHER_KEY},${TEST_ENV.WEBHOOK_ENCRYPTION_KEY}` });
  t.match(both, { code: 0, stdout: 'The key opens the store' });
  t.equal(await changes(), before);
});

t.test('a warning fails only with --strict', async (t) => {
  await redis.client.config('SET', 'appendfsync', 'everysec');
  const [plain, strict] = await Promise.all([doctor(), doctor({}, '--strict')]);
  t.match(plain, { code: 0, faults: [/^warning persistence: .*everysec/] });
  t.equal(strict.code, 1);
});

t.test('replicas in place of an append-only file pass with a warning', async (t) => {
  const master = await startRedis(t, { args: ['--repl-diskless-sync-delay', 0] });
  await startRedis(t, { args: ['--replicaof', '127.0.0.1', master.port] });
  await until(async () => (await master.client.info('replication')).includes('connected_slaves:1'));
  t.match(await doctor({ WEBHOOK_REDIS_URL: master.url }), {
    code: 0,
    faults: [/^warning persistence: .*WEBHOOK_MIN_REPLICAS/],
  });
});

t.test('a Redis that could lose events, is full, or is away fails', async (t) => {
  await redis.client.config('SET', 'appendonly', 'no', 'maxmemory-policy', 'volatile-lru', 'maxmemory', '500kb');
  t.match(await doctor(), {
    code: 1,
    faults: [/^failed persistence/, /^failed eviction: .*volatile-lru/, /^failed memory/],
  });
  await redis.kill();
  t.match(await doctor(), { code: 1, faults: [/^failed redis: .*ECONNREFUSED/] });
});
