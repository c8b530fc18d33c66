import { readdirSync } from 'node:fs';
import t from 'tap';
import { cli, scratchFolder } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startRedis } from '../support/redis.js';

const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const OTHER_KEY = Buffer.alloc(32, 9).toString('base64');

async function doctor(t, env = {}, ...args) {
  const result = await cli(t, ['doctor', '--json', ...args], {
    env: { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, ...env },
  });
  const faults = result.json().filter(({ status }) => status !== 'ok');
  return { ...result, faults: faults.map(({ status, check, detail }) => `${status} ${check}: ${detail}`) };
}

t.test('a sound set-up passes, and an empty Redis stays empty', async (t) => {
  const { code, faults, json } = await doctor(t, {}, '--strict');
  t.same({ code, faults }, { code: 0, faults: [] });
  t.equal(
    json()
      .map(({ check }) => check)
      .join(' '),
    'variables settings secrets tokens redis server persistence eviction memory store',
  );
  t.equal(await redis.client.dbsize(), 0);
});

t.test('wrong and misspelt settings are all named', async (t) => {
  const env = { WEBHOOK_TIMEOUT: 'soon', WEBHOOK_PORT: '-1', WEBHOOK_RETENSION: '1d', WEBHOOKS_HOST: 'a' };
  const { code, faults } = await doctor(t, env);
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
  t.match(await cli(t, ['doctor'], { cwd }), { code: 1, stdout: /^failed +secrets +.*WEBHOOK_ENCRYPTION_KEY/m });
  t.same(readdirSync(cwd), []);
});

t.test('a wrong key and a shared token fail, and trying a new key changes nothing', async (t) => {
  await (await startInProcess(t, { redis, roles: ['api'] })).stop();
  const wrong = await doctor(t, { WEBHOOK_ENCRYPTION_KEY: OTHER_KEY, WEBHOOK_ADMIN_TOKEN: TOKENS.trigger });
  t.match(wrong.faults, [/^failed tokens: WEBHOOK_TRIGGER_TOKEN and WEBHOOK_ADMIN_TOKEN/, /^failed store: .*KEY/]);
  t.notMatch(wrong.stdout, TOKENS.trigger);

  const changes = async () => /rdb_changes_since_last_save:(\d+)/.exec(await redis.client.info('persistence'))[1];
  const before = await changes();
  const both = await doctor(t, { WEBHOOK_ENCRYPTION_KEY: `${OTHER_KEY},${TEST_ENV.WEBHOOK_ENCRYPTION_KEY}` });
  t.match(both, { code: 0, stdout: 'The key opens the store' });
  t.equal(await changes(), before);
});

t.test('a warning fails only with --strict', async (t) => {
  await redis.client.config('SET', 'appendfsync', 'everysec');
  const [plain, strict] = await Promise.all([doctor(t), doctor(t, {}, '--strict')]);
  t.match(plain, { code: 0, faults: [/^warning persistence: .*everysec/] });
  t.equal(strict.code, 1);
});

t.test('a Redis that could lose events, is full, or is away fails', async (t) => {
  await redis.client.config('SET', 'appendonly', 'no', 'maxmemory-policy', 'volatile-lru', 'maxmemory', '500kb');
  t.match(await doctor(t), {
    code: 1,
    faults: [/^failed persistence/, /^failed eviction: .*volatile-lru/, /^failed memory/],
  });
  await redis.kill();
  t.match(await doctor(t), { code: 1, faults: [/^failed redis: .*ECONNREFUSED/] });
});
