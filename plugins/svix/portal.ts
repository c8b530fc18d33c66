import Type, { type Static } from 'typebox';
import { Problem } from '../../src/domain/errors.js';
import { createPortalLink, endPortalToken, PORTAL_LIFETIME_MS } from '../../src/operations/portal.js';
import { baseUrlOf } from '../core/base-url.js';
import type { Routes } from '../core/types.js';
import { ApplicationIn, requireOrCreateApplication } from './applications.js';
import { badField } from './errors.js';
import { byBackend, Maybe, appParams as params, Uid } from './schemas.js';

const AccessIn = Type.Object({
  application: Maybe(ApplicationIn),
  featureFlags: Maybe(Type.Array(Uid)),
  expiry: Maybe(Type.Integer({ minimum: PORTAL_LIFETIME_MS.least / 1000, maximum: PORTAL_LIFETIME_MS.most / 1000 })),
  readOnly: Maybe(Type.Boolean()),
  capabilities: Maybe(Type.Array(Type.String())),
});
const FULL_ACCESS = ['ViewBase', 'ViewEndpointSecret', 'ManageEndpointSecret', 'ManageEndpoint', 'CreateAttempts'];

/** A token must never be able to do more than was asked for. */
function isReadOnly({ readOnly, capabilities }: Static<typeof AccessIn>): boolean {
  if (!capabilities || FULL_ACCESS.every((name) => capabilities.includes(name))) return readOnly ?? false;
  if (capabilities.length > 0 && capabilities.every((name) => name === 'ViewBase')) return true;
  throw badField('capabilities', `must be ViewBase alone, or have all of ${FULL_ACCESS.join(', ')}`);
}

export const portalRoutes: Routes = async (app, { services }) => {
  // The second is the older name.
  for (const name of ['app-portal-access', 'dashboard-access']) {
    app.post(`/auth/${name}/:app`, { config: byBackend, schema: { params, body: AccessIn } }, async (request) => {
      const { body } = request;
      const wanted = {
        readOnly: isReadOnly(body),
        expiresInMs: body.expiry ? body.expiry * 1000 : PORTAL_LIFETIME_MS.most,
        featureFlags: body.featureFlags ?? undefined,
        baseUrl: baseUrlOf(request),
      };
      const account = await requireOrCreateApplication(services, request.params.app, body.application);
      const { url, token } = await createPortalLink(services, account, wanted);
      return { url, token };
    });
  }

  app.post(
    '/auth/logout',
    { config: { access: ['manage', 'account'], changesNothing: true } },
    async ({ hooklaneCaller: caller }, reply) => {
      if (caller?.role !== 'account' || !caller.portal)
        throw new Problem(400, 'bad_request', 'Only a token from app-portal-access can be logged out.');
      await endPortalToken(services, caller.account, caller.token);
      return reply.code(204).send();
    },
  );
};
