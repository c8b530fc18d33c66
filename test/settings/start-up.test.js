import t from 'tap';
import { apiAt } from '../support/client.js';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startRedis } from '../support/redis.js';

const PASSWORD = 'p#ss%$word@1';
const redis = await startRedis(t, { args: ['--requirepass', PASSWORD] });

async function refusalOf(t, role, env) {
  const command = runCommand(t, [role], { WEBHOOK_REDIS_URL: redis.url, ...env }, { cwd: t.testdir() });
  t.equal(await command.exited, 1);
  t.notMatch(command.output(), /\n\s+at /, 'no stack');
  return command.stderr;
}

t.test('missing secrets are named', async (t) => {
  t.match(await refusalOf(t, 'serve'), /WEBHOOK_ENCRYPTION_KEY, WEBHOOK_TRIGGER_TOKEN, WEBHOOK_REGISTRATION_TOKEN/);
});

t.test('a wrong value is named', async (t) => {
  t.match(await refusalOf(t, 'api', { ...TEST_ENV, WEBHOOK_TIMEOUT: 'soon' }), /WEBHOOK_TIMEOUT must be a duration/);
});

t.test('a .env from Windows with an unescaped password starts the API, under the environment', async (t) => {
  const { WEBHOOK_TRIGGER_TOKEN: token, ...rest } = TEST_ENV;
  const settings = {
    ...rest,
    WEBHOOK_REDIS_URL: `redis://:${PASSWORD}@127.0.0.1:${redis.port}`,
    WEBHOOK_TRIGGER_TOKEN_FILE: 'token.txt',
    WEBHOOK_SOURCE: 'file',
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\r\n`);
  const cwd = t.testdir({ '.env': `\ufeff${lines.join('')}`, 'token.txt': `${token}\r\n` });
  const command = runCommand(t, ['api'], { WEBHOOK_SOURCE: 'environment' }, { cwd });
  const hooklane = apiAt(await command.ready());

  const { id } = await hooklane.trigger('started');
  t.equal((await hooklane.admin.get(`/events/${id}`)).body.source, 'environment');
  t.notMatch(command.output(), /word@1|word%401/);
});

t.test('a wrong encryption key or shard count is refused, and harms nothing', async (t) => {
  const start = (env) => startInProcess(t, { roles: ['api'], redis, env });
  await (await start()).stop();
  const wrongKey = Buffer.alloc(32, 9).toString('base64');
  const refusal = await refusalOf(t, 'worker', { WEBHOOK_ENCRYPTION_KEY: wrongKey });
  t.match(refusal, /WEBHOOK_ENCRYPTION_KEY is not the key that this store is sealed with/);
  await t.rejects(start({ WEBHOOK_SHARDS: '2' }), /WEBHOOK_SHARDS is 2, but the store was created with 1/);
  await t.resolves(start());
});
