import Type, { type Static } from 'typebox';
import { applyChanges } from '../../src/domain/configuration.js';
import type { Configuration } from '../../src/domain/options.js';
import { newSecret } from '../../src/domain/signature.js';
import { isoTime } from '../../src/domain/units.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, Nullable, Time } from '../schemas/common.js';
import { Secret } from '../schemas/options.js';
import { subscriptionParams as params } from '../schemas/subscription.js';

const tags = ['Subscriptions'];
const SecretView = Type.Object(
  { secret: Type.String(), previous_expires_at: Nullable(Time) },
  { description: 'The signing secret, and until when the one before it also signs.' },
);

function secretView({ callback: { secret, retired } }: Configuration): Static<typeof SecretView> {
  const until = retired[0]?.until ?? 0;
  return { secret, previous_expires_at: until > Date.now() ? isoTime(until) : null };
}

export const secretRoutes: Routes = async (app, { services: { store } }) => {
  const config = { access: ['account' as const] };

  app.get(
    '/subscriptions/:id/secret',
    {
      config,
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
        summary: 'Rotate the signing secret; both sign for 24 hours',
        params,
        body: Closed({
          secret: Type.Optional(Secret),
          expire_previous: Type.Optional(Type.Boolean({ description: 'Stop signing with earlier secrets at once.' })),
        }),
        response: { 200: SecretView },
      },
    },
    async (request) => {
      const { secret = newSecret(), expire_previous: expirePrevious } = request.body;
      const rotated = await store.subscriptions.update(accountOf(request), request.params.id, (current) => {
        const changed = applyChanges(current, { secret }, Date.now());
        return expirePrevious ? { ...changed, callback: { ...changed.callback, retired: [] } } : changed;
      });
      return secretView(rotated);
    },
  );
};
