import Type from 'typebox';
import { isPrivateKey, normalSecret, publicKeyOf } from '../../src/domain/signature.js';
import { rotateSecret } from '../../src/operations/secrets.js';
import { changeSubscription } from '../../src/operations/subscriptions.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountOf, maySeeSecrets, type Routes } from '../core/types.js';
import { Nullable } from '../schemas/common.js';
import { requireEndpoint } from './ids.js';
import { ofApplication as config, Maybe, endpointParams as params, TextPairs } from './schemas.js';

const SENSITIVE = /^(authorization|proxy-authorization|www-authenticate|x-amz-security-token|x-api-key|x-auth-token)$/i;
const MAX_GRACE_SECONDS = 7 * 86_400;

/** What the receiver verifies with. */
function secretView({ callback }: StoredSubscription): object {
  return { key: callback.privateKey ? publicKeyOf(callback.privateKey) : normalSecret(callback.secret) };
}

/** An endpoint's signing secret and headers. */
export const endpointSecretRoutes: Routes = async (app, { services }) => {
  const path = '/app/:app/endpoint/:endpoint';

  app.get(`${path}/secret`, { config: { ...config, needs: 'secrets' }, schema: { params } }, async (request) =>
    secretView(await requireEndpoint(services, accountOf(request), request.params.endpoint)),
  );

  app.post(
    `${path}/secret/rotate`,
    {
      config,
      schema: {
        params,
        body: Type.Object({
          key: Maybe(Type.String({ maxLength: 200 })),
          gracePeriodSeconds: Maybe(Type.Integer({ minimum: 0, maximum: MAX_GRACE_SECONDS })),
        }),
      },
    },
    async (request, reply) => {
      const account = accountOf(request);
      const { id } = await requireEndpoint(services, account, request.params.endpoint);
      const { key, gracePeriodSeconds: grace } = request.body;
      await rotateSecret(services, account, id, {
        ...(key && { secret: key, signing: isPrivateKey(key) ? 'ed25519' : 'hmac' }),
        ...(typeof grace === 'number' && { overlapMs: grace * 1000 }),
      });
      return reply.code(204).send();
    },
  );

  app.get(`${path}/headers`, { config, schema: { params } }, async (request) => {
    const { callback } = await requireEndpoint(services, accountOf(request), request.params.endpoint);
    // The native API promises never to return a header's value, so only endpoints that were made here show any.
    const showsValues = callback.idPrefix !== undefined && maySeeSecrets(request);
    const sensitive = Object.keys(callback.headers).filter((name) => !showsValues || SENSITIVE.test(name));
    const shown = Object.entries(callback.headers).filter(([name]) => !sensitive.includes(name));
    return { headers: Object.fromEntries(shown), sensitive };
  });

  app.put(
    `${path}/headers`,
    { config, schema: { params, body: Type.Object({ headers: TextPairs }) } },
    async (request, reply) => {
      const account = accountOf(request);
      const { id } = await requireEndpoint(services, account, request.params.endpoint);
      await changeSubscription(services, account, id, { headers: request.body.headers });
      return reply.code(204).send();
    },
  );

  app.patch(
    `${path}/headers`,
    {
      config,
      schema: {
        params,
        body: Type.Object({
          headers: Type.Record(Type.String(), Nullable(Type.String())),
          deleteHeaders: Maybe(Type.Array(Type.String())),
        }),
      },
    },
    async (request, reply) => {
      const account = accountOf(request);
      const { id, callback } = await requireEndpoint(services, account, request.params.endpoint);
      const { headers, deleteHeaders } = request.body;
      const replaced = new Set([...Object.keys(headers), ...(deleteHeaders ?? [])].map((name) => name.toLowerCase()));
      const kept = Object.entries(callback.headers).filter(([name]) => !replaced.has(name.toLowerCase()));
      const added = Object.entries(headers).filter(([, value]) => value !== null);
      await changeSubscription(services, account, id, {
        headers: Object.fromEntries([...kept, ...added]) as Record<string, string>,
      });
      return reply.code(204).send();
    },
  );
};
