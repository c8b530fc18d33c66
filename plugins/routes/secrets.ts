import Type, { type Static } from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import type { Configuration } from '../../src/domain/options.js';
import { normalSecret, publicKeyOf } from '../../src/domain/signature.js';
import { isoTime, parseDuration } from '../../src/domain/units.js';
import { rotateSecret } from '../../src/operations/secrets.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, Nullable, Time } from '../schemas/common.js';
import { Secret } from '../schemas/options.js';
import { PublicKey } from '../schemas/sending.js';
import { subscriptionParams as params } from '../schemas/subscription.js';

const tags = ['Subscriptions'];
const SecretView = Type.Object(
  { secret: Type.String(), public_key: Type.Optional(PublicKey), previous_expires_at: Nullable(Time) },
  { description: 'The signing secret, and until when the one before it also signs.' },
);

function secretView({ callback: { secret, privateKey, retired } }: Configuration): Static<typeof SecretView> {
  const until = retired[0]?.until ?? 0;
  return {
    secret: normalSecret(secret),
    ...(privateKey ? { public_key: publicKeyOf(privateKey) } : {}),
    previous_expires_at: until > Date.now() ? isoTime(until) : null,
  };
}

function overlapOf(text: string | undefined): number {
  const ms = text === undefined ? limits.secretOverlapMs : parseDuration(text);
  if (ms === undefined || ms > limits.maxSecretOverlapMs)
    throw invalid('overlap must be a duration with its unit, from "0" to "7d".');
  return ms;
}

export const secretRoutes: Routes = async (app, { services }) => {
  const { store } = services;
  const config = { access: ['account' as const] };

  app.get(
    '/subscriptions/:id/secret',
    {
      config: { ...config, needs: 'secrets' },
      schema: {
        tags,
        operationId: 'getSecret',
        summary: 'Show the signing secret',
        params,
        response: { 200: SecretView },
      },
    },
    async (request) => secretView(await store.subscriptions.get(accountOf(request), request.params.id)),
  );

  app.post(
    '/subscriptions/:id/secret',
    {
      config,
      schema: {
        tags,
        operationId: 'rotateSecret',
        summary: 'Rotate the signing secret; both sign for 24 hours by default',
        params,
        body: Closed({
          secret: Type.Optional(Secret),
          overlap: Type.Optional(
            Type.String({
              maxLength: 20,
              description: 'How long the old one also signs, up to `7d`.',
              examples: ['1h'],
            }),
          ),
          expire_previous: Type.Optional(Type.Boolean({ description: 'Stop signing with earlier secrets at once.' })),
        }),
        response: { 200: SecretView },
      },
    },
    async (request) => {
      const { overlap, expire_previous: expirePrevious, ...given } = request.body;
      const rotation = { ...given, overlapMs: overlapOf(overlap), expirePrevious };
      const rotated = await rotateSecret(services, accountOf(request), request.params.id, rotation);
      return secretView(rotated);
    },
  );
};
