import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import t from 'tap';
import { read, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';

const redis = await startRedis(t);
const apiWith = (t, env) =>
  startInProcess(t, { roles: ['api'], redis, env: { WEBHOOK_REGISTRATION_TOKEN: '', ...env } });

const { publicKey, privateKey } = await generateKeyPair('ES256');
const keys = [{ ...(await exportJWK(publicKey)), kid: 'one' }];

/** An issuer on loopback, and an API that trusts it. */
async function withIssuer(t, envFor = () => ({})) {
  const issuer = await startReceiver(t, ({ path }) => {
    const documents = { '/.well-known/openid-configuration': { jwks_uri: `${issuer.url}/keys` }, '/keys': { keys } };
    return { status: 200, body: JSON.stringify(documents[path]) };
  });
  const hooklane = await apiWith(t, {
    WEBHOOK_REGISTRATION: 'oidc',
    WEBHOOK_OIDC_ISSUER: issuer.url,
    WEBHOOK_OIDC_AUDIENCE: 'hooklane',
    ...envFor(issuer),
  });
  const claims = { iss: issuer.url, aud: 'hooklane', sub: 'auth0|1', exp: Math.floor(Date.now() / 1000) + 600 };
  const sign = (changes, key = privateKey, header = { alg: 'ES256', kid: 'one' }) =>
    new SignJWT({ ...claims, ...changes }).setProtectedHeader(header).sign(key);
  const register = async (token, body) => hooklane.as(await token).post('/account', body);
  return { issuer, hooklane, claims, sign, register };
}

t.test('open registration needs no token, and is limited by address over all APIs', async (t) => {
  const env = { WEBHOOK_REGISTRATION: 'open', WEBHOOK_REGISTRATION_RATE_LIMIT: '2' };
  const [one, two] = [await apiWith(t, env), await apiWith(t, env)];
  const { token } = await expectStatus(201, one.as().post('/account', { user_id: 'first' }));
  await expectStatus(201, two.as().post('/account', { user_id: 'second' }));
  const third = one.as().post('/account', { user_id: 'third' }, { 'x-forwarded-for': '127.0.0.9' });
  const { headers } = await refused(t, third, 429, 'rate_limited', /2 .*WEBHOOK_REGISTRATION_RATE_LIMIT/);
  t.match(headers.get('retry-after'), /^[1-9]\d?$/);

  await refused(t, one.admin.get('/admin/accounts/third'), 404, 'not_found');
  await refused(t, one.as().get('/account'), 401, 'unauthorized');
  t.equal((await read(two.as(token), '/account')).user_id, 'first');
});

t.test('the sub of a valid JWT becomes the user_id', async (t) => {
  const { issuer, hooklane, sign, register } = await withIssuer(t);
  await refusedField(t, register(sign(), { user_id: 'another' }), /^user_id must be the sub/);
  await refusedField(t, register(sign({ sub: 'x'.repeat(256) })), /sub of the token/);

  const { token } = await expectStatus(201, register(sign(), { user_email: 'a@b.test' }));
  t.match(await read(hooklane.as(token), '/account'), { user_id: 'auth0|1', user_email: 'a@b.test' });
  await refused(t, register(sign()), 409, 'account_exists');
  await refused(t, hooklane.as(await sign()).get('/account'), 401, 'unauthorized');
  t.equal(issuer.requests.length, 2, 'the discovery document and the keys are fetched once');
});

t.test('a JWT that fails any check is refused', async (t) => {
  const { claims, sign, register } = await withIssuer(t);
  const strangersKey = (await generateKeyPair('ES256')).privateKey;
  for (const [fault, token] of Object.entries({
    issuer: sign({ iss: 'other' }),
    audience: sign({ aud: 'other' }),
    expired: sign({ exp: claims.exp - 1200 }),
    'no expiry': sign({ exp: undefined }),
    'no subject': sign({ sub: undefined }),
    'empty subject': sign({ sub: '' }),
    signature: sign({}, strangersKey),
    'unknown key': sign({}, strangersKey, { alg: 'ES256', kid: 'two' }),
    'shared secret': sign({}, Buffer.alloc(32), { alg: 'HS256', kid: 'one' }),
    unsigned: new UnsecuredJWT(claims).encode(),
    'not a JWT': 'text',
  })) {
    t.equal((await register(token, { user_id: 'intruder' })).status, 401, fault);
  }
});

t.test('while the issuer is down registration is a 503, and then works again', async (t) => {
  const { issuer, sign, register } = await withIssuer(t);
  const { respond } = issuer;
  issuer.respond = () => ({ status: 502, body: '{}' });
  await refused(t, register(sign({ sub: 'patient' })), 503, 'issuer_unavailable');
  issuer.respond = respond;
  t.equal((await register(sign({ sub: 'patient' }))).status, 201);
});

t.test('WEBHOOK_OIDC_JWKS_URL takes the place of discovery', async (t) => {
  const { issuer, sign, register } = await withIssuer(t, ({ url }) => ({ WEBHOOK_OIDC_JWKS_URL: `${url}/keys` }));
  t.equal((await register(sign({ sub: 'direct' }))).status, 201);
  t.same(
    issuer.requests.map(({ path }) => path),
    ['/keys'],
  );
});
