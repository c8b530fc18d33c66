import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import t from 'tap';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { startSubscriber } from '../support/subscriber.js';

const SECRETS = {
  path: 'path-token-0123456789',
  query: 'query-token-0123456789',
  bearer: 'bearer-token-0123456789',
  header: 'api-key-0123456789',
  password: 'password-0123456789',
  basic: btoa('user:password-0123456789'),
  clientSecret: 'client-secret-0123456789',
  accessToken: 'access-token-0123456789',
};

const redis = await startRedis(t, { args: ['--rdbcompression', 'no'] });
const env = { WEBHOOK_LOG_LEVEL: 'trace', WEBHOOK_RETRY_SCHEDULE: '10ms,1h', WEBHOOK_MAX_FAILURES: '1' };
const hooklane = await startInProcess(t, { redis, env });
const issuer = await startReceiver(t, () => ({ status: 200, body: `{"access_token":"${SECRETS.accessToken}"}` }));

/** As debugging endpoints and error pages do. */
function echo({ path, headers }) {
  const body = `Cannot POST ${path.split('?')[0]} ${JSON.stringify({ path, headers })}`;
  return { status: 308, headers: { location: `/v2${path}` }, body };
}

const subscribers = [];
for (const auth of [
  { type: 'bearer', token: SECRETS.bearer },
  { type: 'basic', username: 'user', password: SECRETS.password },
  { type: 'oauth2', token_url: issuer.url, client_id: 'client', client_secret: SECRETS.clientSecret },
]) {
  const url = (receiver) => `${receiver.url}/hook/${SECRETS.path}?key=${SECRETS.query}`;
  const headers = { 'x-api-key': SECRETS.header };
  const subscriber = await startSubscriber(t, hooklane, { respond: echo, url, auth, headers });
  await subscriber.trigger('a payload in the clear');
  await subscriber.until(({ is_active }) => !is_active);
  await subscriber.sendTest();
  subscribers.push(subscriber);
}

const everySecret = [
  ...Object.values(SECRETS),
  ...Object.values(TOKENS),
  hooklane.env.WEBHOOK_ENCRYPTION_KEY,
  ...subscribers.flatMap(({ account, subscription }) => [account.token, subscription.secret.slice('whsec_'.length)]),
];
const secretsIn = (text) => everySecret.filter((secret) => text.includes(secret));

t.test('the log names the origin and the subscription, and no secret', async (t) => {
  const [{ subscription, receiver }] = subscribers;
  const lines = hooklane.logs().trim().split('\n').map(JSON.parse);
  t.has(
    lines.find(({ msg }) => msg === 'attempt failed'),
    { subscription: subscription.id, origin: receiver.url, status: 308 },
  );
  t.same(secretsIn(hooklane.logs()), []);
});

t.test('attempts do not repeat the secrets that a receiver echoes', async (t) => {
  for (const subscriber of subscribers) {
    const attempts = await subscriber.attempts(3);
    t.match(attempts[0].response, /^Cannot POST .*webhook-id/);
    t.same(secretsIn(JSON.stringify(attempts)), []);
  }
});

t.test('a dump of Redis has no token, callback path, credential or signing secret', async (t) => {
  await redis.client.save();
  const dump = await readFile(join(redis.dir, 'dump.rdb'));
  t.ok(dump.includes('a payload in the clear'), 'the dump can be searched');
  t.same(secretsIn(dump), []);
});
