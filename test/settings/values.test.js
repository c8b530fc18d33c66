import t from 'tap';
import { parseRedisUrl } from '../../dist/src/domain/redis-url.js';
import { schema } from '../../dist/src/settings/schema.js';
import { layered, parseSettings, requireFor } from '../../dist/src/settings/settings.js';

const KEY = Buffer.alloc(32, 1).toString('base64');

function messageOf(action) {
  try {
    action();
  } catch (error) {
    return error.message;
  }
}

t.test('an empty value is unset, and no secret has a default', async (t) => {
  const settings = parseSettings({});
  t.hasStrict(settings, { host: '127.0.0.1', port: 9000, maxBodyBytes: 2 ** 20, maxFailures: 10, timeoutMs: 15_000 });
  t.hasStrict(settings, { dedupWindowMs: 0, retentionMs: 7 * 86_400_000, successCodes: [[200, 299]] });
  t.strictSame(
    parseSettings(Object.fromEntries(Object.values(schema).map(({ variable }) => [variable, ' ']))),
    settings,
  );
  for (const [name, { secret }] of Object.entries(schema)) if (secret) t.equal(settings[name], undefined, name);
});

t.test('values are read as people write them', async (t) => {
  const settings = parseSettings({
    WEBHOOK_PORT: ' 80\r',
    WEBHOOK_RETRY_SCHEDULE: '250ms, 1.5s,2 m,1H,',
    WEBHOOK_MAX_BODY: '512KB',
    WEBHOOK_RETENTION: 'Forever',
    WEBHOOK_DEDUP_WINDOW: '0',
    WEBHOOK_SUCCESS_CODES: '200, 202-204',
    WEBHOOK_LOG_LEVEL: 'WARN',
    WEBHOOK_TRIGGER_TOKEN: 'new, old',
  });
  t.hasStrict(settings, { port: 80, retrySchedule: [250, 1500, 120_000, 3_600_000], maxBodyBytes: 524_288 });
  t.hasStrict(settings, { retentionMs: Infinity, dedupWindowMs: 0, logLevel: 'warn', triggerTokens: ['new', 'old'] });
  t.strictSame(settings.successCodes.flat(), [200, 200, 202, 204]);
});

t.test('all wrong values are named at once, and a secret is not quoted', async (t) => {
  const open = {
    WEBHOOK_PORT: '90000',
    WEBHOOK_HOST: 'http://localhost',
    WEBHOOK_SHARDS: '0',
    WEBHOOK_TIMEOUT: '15',
    WEBHOOK_RETRY_SCHEDULE: '5s;30s',
    WEBHOOK_RETENTION: '1 week',
    WEBHOOK_MAX_BODY: '1gb',
    WEBHOOK_MAX_FAILURES: '-1',
    WEBHOOK_SUCCESS_CODES: '299-200',
    WEBHOOK_ALLOW_NETWORKS: '10/8',
    WEBHOOK_REGISTRATION: 'closed',
    WEBHOOK_CA_FILE: 'missing.pem',
  };
  const secrets = ['REDIS_URL', 'ENCRYPTION_KEY', 'ADMIN_TOKEN', 'SMTP_URL', 'PROXY_URL'].map((n) => `WEBHOOK_${n}`);
  const env = { ...open, ...Object.fromEntries(secrets.map((name) => [name, 'hidden value'])) };
  const lines = messageOf(() => parseSettings(env)).split('\n');

  t.same(lines.map((line) => line.split(' must be ')[0]).sort(), Object.keys(env).sort());
  for (const [name, value] of Object.entries(open)) {
    t.ok(lines.find((line) => line.startsWith(`${name} `)).endsWith(`, not "${value}".`), name);
  }
  t.notMatch(lines.join(), /hidden/);
});

t.test('each role is told which secrets it lacks', async (t) => {
  const lacking = (role, env) => messageOf(() => requireFor([role], parseSettings(env)))?.match(/WEBHOOK_\w+/g) ?? [];
  const keyed = { WEBHOOK_ENCRYPTION_KEY: KEY, WEBHOOK_TRIGGER_TOKEN: 'a' };
  t.same(lacking('worker', {}), ['WEBHOOK_ENCRYPTION_KEY']);
  t.same(lacking('worker', { ...keyed, WEBHOOK_SMTP_URL: 'smtp://localhost' }), ['WEBHOOK_MAIL_FROM']);
  t.same(lacking('api', keyed), ['WEBHOOK_REGISTRATION_TOKEN']);
  t.same(lacking('api', { ...keyed, WEBHOOK_REGISTRATION: 'open' }), []);
  t.same(lacking('api', { ...keyed, WEBHOOK_REGISTRATION: 'oidc' }), ['WEBHOOK_OIDC_ISSUER', 'WEBHOOK_OIDC_AUDIENCE']);
});

t.test('a secret is read from NAME_FILE, however the file ends', async (t) => {
  const dir = t.testdir({
    unix: 'new,old\n',
    lines: 'new\r\nold\r\n',
    powershell: Buffer.from('\ufeffnew,old\r\n', 'utf16le'),
    key: `\ufeff${KEY}\n`,
  });
  for (const file of ['unix', 'lines', 'powershell']) {
    t.same(parseSettings({ WEBHOOK_TRIGGER_TOKEN_FILE: `${dir}/${file}` }).triggerTokens, ['new', 'old'], file);
  }
  t.same(parseSettings({ WEBHOOK_ENCRYPTION_KEY_FILE: `${dir}/key` }).encryptionKeys, [Buffer.alloc(32, 1)]);
  t.throws(
    () => parseSettings({ WEBHOOK_ADMIN_TOKEN_FILE: `${dir}/none` }),
    /^WEBHOOK_ADMIN_TOKEN_FILE cannot be read/,
  );

  const [direct, fromFile] = [{ WEBHOOK_ADMIN_TOKEN: 'direct' }, { WEBHOOK_ADMIN_TOKEN_FILE: `${dir}/unix` }];
  t.throws(() => parseSettings({ ...direct, ...fromFile }), /are both set/);
  t.same(parseSettings(layered(direct, fromFile)).adminTokens, ['new', 'old']);
  t.same(parseSettings(layered(fromFile, direct)).adminTokens, ['direct']);
});

t.test('a Redis URL is read in each of its forms', async (t) => {
  const node = (host, port) => ({ host, port });
  for (const [url, expected] of Object.entries({
    'redis://cache': { kind: 'single', node: node('cache', 6379), db: 0, tls: false },
    'redis://[::1]:7000/': { node: node('::1', 7000), db: 0 },
    'rediss://app:pw@my_cache:7000/3': { tls: true, username: 'app', password: 'pw', db: 3 },
    'redis://pw@cache': { password: 'pw' },
    'redis+cluster://:pw@a:1,b': { kind: 'cluster', nodes: [node('a', 1), node('b', 6379)], password: 'pw' },
    'rediss+sentinel://a,b:2/main/4?sentinel_password=s+t': {
      kind: 'sentinel',
      tls: true,
      nodes: [node('a', 26_379), node('b', 2)],
      name: 'main',
      db: 4,
      sentinelLogin: { password: 's+t' },
    },
  })) {
    t.hasStrict(parseRedisUrl(url), expected, url);
  }
  for (const url of [
    ...['cache:6379', 'http://cache', 'redis://', 'redis://a,b', 'redis://a:0', 'redis://a/x', 'redis://a?tls=1'],
    ...['redis+sentinel://a', 'redis+sentinel://a/main?password=x', 'redis+cluster://a/1'],
  ]) {
    t.equal(parseRedisUrl(url), undefined, url);
  }
});

t.test('a password in a URL works as typed and percent-encoded', async (t) => {
  for (const password of ['p@ss', '123#x', '100%', 'a/b?c', 'a:b', '$HOME', 'é +=']) {
    for (const written of [password, encodeURIComponent(password)]) {
      const { redis, smtpUrl, proxyUrl } = parseSettings({
        WEBHOOK_REDIS_URL: `redis://me@a.test:${written}@host:1/2`,
        WEBHOOK_SMTP_URL: `smtp://me@a.test:${written}@host:1`,
        WEBHOOK_PROXY_URL: `http://me@a.test:${written}@host:1`,
      });
      t.hasStrict(redis, { username: 'me@a.test', password, node: { host: 'host', port: 1 }, db: 2 }, written);
      for (const url of [new URL(smtpUrl), new URL(proxyUrl)]) {
        t.same([url.username, url.password, url.host].map(decodeURIComponent), ['me@a.test', password, 'host:1']);
      }
    }
  }
  const withQuery = 'smtp://host:25?name=a@b.test';
  t.equal(parseSettings({ WEBHOOK_SMTP_URL: withQuery }).smtpUrl, withQuery);
});
