import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import t from 'tap';
import { oidcVerifier } from '../../dist/plugins/core/oidc.js';
import { schemaFault } from '../../dist/src/domain/payload-schemas.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { startReceiver } from '../support/receiver.js';

t.test('a token that the issuer signed and the settings refuse is logged, and a forged one is not', async (t) => {
  const [own, forger] = await Promise.all([generateKeyPair('ES256'), generateKeyPair('ES256')]);
  const keys = [await exportJWK(own.publicKey)];
  const issuer = await startReceiver(t, () => ({ status: 200, body: JSON.stringify({ jwks_uri: issuer.url, keys }) }));
  const logged = [];
  const settings = parseSettings({ WEBHOOK_OIDC_ISSUER: issuer.url, WEBHOOK_OIDC_AUDIENCE: 'hooks' });
  const verify = oidcVerifier(settings, { warn: ({ error }) => logged.push(error.message) });
  const subjectOf = async (iss, aud, { privateKey } = own) =>
    verify(
      await new SignJWT({ iss, aud, sub: 'acme' })
        .setProtectedHeader({ alg: 'ES256' })
        .setExpirationTime('1h')
        .sign(privateKey),
    );

  t.equal(await subjectOf(issuer.url, 'hooks'), 'acme');
  t.equal(await subjectOf('forged', 'hooks', forger), undefined);
  t.equal(await subjectOf(`${issuer.url}/`, 'hooks'), undefined);
  t.equal(await subjectOf(issuer.url, 'other'), undefined);
  t.same(logged, [
    `its iss is "${issuer.url}/", and WEBHOOK_OIDC_ISSUER is "${issuer.url}"`,
    'its aud is "other", and WEBHOOK_OIDC_AUDIENCE is "hooks"',
  ]);
});

t.test('WEBHOOK_REDIS_MAXMEMORY takes only what Redis reads too', async (t) => {
  const read = (text) => parseSettings({ WEBHOOK_REDIS_MAXMEMORY: text }).redisMaxMemory;
  t.same(['256MB', '0', ''].map(read), [2 ** 28, 0, undefined]);
  for (const text of ['1.5gb', '1 gb', '256']) t.throws(() => read(text), /WEBHOOK_REDIS_MAXMEMORY must be/);
});

t.test("a schema sees only a payload's own properties, whatever they are called", async (t) => {
  const passes = (schema, json) => schemaFault({ schema }, 'payload', () => JSON.parse(json)) === undefined;
  t.notOk(passes({ required: ['constructor'] }, '{}'));
  t.ok(passes({ required: ['constructor'] }, '{"constructor":1}'));
  t.ok(passes({ properties: { toString: { type: 'string' } } }, '{}'));
  t.ok(passes({ dependentRequired: { valueOf: ['a'] } }, '{}'));
  t.ok(passes({ const: { valueOf: 1, constructor: {} } }, '{"constructor":{},"valueOf":1}'));
  t.notOk(passes({ enum: [{ a: 1 }] }, '{"toString":1}'));
  t.notOk(passes({ uniqueItems: true }, '[{"valueOf":1},{"valueOf":1}]'));
});
