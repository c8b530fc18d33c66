import Type from 'typebox';
import { isoTime, parseDuration } from '../../src/domain/units.js';
import { createPortalLink } from '../../src/operations/portal.js';
import { baseUrlOf } from '../core/base-url.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, NoContent, Time } from '../schemas/common.js';

const tags = ['Account'];

const PortalLink = Type.Object(
  { url: Type.String({ description: 'For a tab or an iframe.' }), token: Type.String(), expires_at: Time },
  { description: 'The link, and the token that is in it. They are shown only this once.' },
);

export const portalRoutes: Routes = async (app, { services }) => {
  app.post(
    '/account/portal',
    {
      config: { access: ['account'], needs: 'backend' },
      schema: {
        tags,
        operationId: 'createPortalLink',
        summary: "Make a link to the account's portal",
        body: Closed({
          expires_in: Type.Optional(Type.String({ description: 'A duration up to `7d`; `1h` by default.' })),
          read_only: Type.Optional(Type.Boolean({ description: 'It changes nothing and sees no secret.' })),
        }),
        response: { 201: PortalLink },
      },
    },
    async (request, reply) => {
      const { expires_in: expiresIn, read_only: readOnly } = request.body;
      const expiresInMs = expiresIn === undefined ? undefined : (parseDuration(expiresIn) ?? Number.NaN);
      const wanted = { expiresInMs, readOnly, baseUrl: baseUrlOf(request) };
      const { url, token, expiresAt } = await createPortalLink(services, accountOf(request), wanted);
      return reply.code(201).send({ url, token, expires_at: isoTime(expiresAt) });
    },
  );

  app.delete(
    '/account/portal',
    {
      config: { access: ['account'], needs: 'owner' },
      schema: {
        tags,
        operationId: 'endPortalLinks',
        summary: "End all of the account's portal links",
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await services.store.accounts.portalTokens.endAll(accountOf(request));
      return reply.code(204).send(null);
    },
  );
};
