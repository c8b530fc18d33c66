import Type from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { isUserId } from '../../src/domain/identity.js';
import { forbidden } from '../../src/domain/permissions.js';
import { isoTimeOrNull } from '../../src/domain/units.js';
import { changeAccount, eraseAccount, putAccount, registerAccount } from '../../src/operations/accounts.js';
import { accountRequired } from '../core/acting.js';
import { namedUserId } from '../core/request-headers.js';
import { accountCallerOf, accountOf, type Caller, type Routes } from '../core/types.js';
import {
  AccountView,
  AccountWithToken,
  accountFields,
  accountView,
  accountWithToken,
  Details,
  detailFields,
  detailsOf,
  erasureQuery,
} from '../schemas/account.js';
import { Closed, NoContent, Nullable, Time, UserId } from '../schemas/common.js';

const tags = ['Account'];

const OwnAccountView = Type.Object(
  {
    ...accountFields,
    access: Type.Object({
      kind: Type.Enum(['account', 'portal', 'manage', 'admin']),
      read_only: Type.Boolean(),
      expires_at: Nullable(Time),
    }),
  },
  { description: 'The account, and what the token that asked may do.' },
);

function userIdFor(caller: Caller | null, given: string | undefined): string {
  const subject = caller?.role === 'registration' ? caller.subject : undefined;
  if (subject && given && given !== subject) throw invalid('user_id must be the sub of the token. Leave it out.');
  if (subject && !isUserId(subject)) throw invalid('The sub of the token cannot serve as a user_id.');
  const userId = subject ?? given;
  if (!userId) throw invalid('user_id is required.');
  return userId;
}

export const accountRoutes: Routes = async (app, { services }) => {
  app.post(
    '/account',
    {
      config: { access: ['registration'] },
      schema: {
        tags,
        operationId: 'createAccount',
        summary: 'Create an account with a token of its own',
        description: '`user_id` is required, except with OIDC registration, where it is the `sub` of the token.',
        body: Closed({ user_id: Type.Optional(UserId), ...detailFields }),
        response: { 201: AccountWithToken },
      },
    },
    async ({ body, hooklaneCaller }, reply) => {
      const { account, token } = await registerAccount(
        services,
        userIdFor(hooklaneCaller, body.user_id),
        detailsOf(body),
      );
      return reply.code(201).send(accountWithToken(account, token));
    },
  );

  app.put(
    '/account',
    {
      config: { access: ['account'], needs: 'backend', createsAccount: true },
      schema: {
        tags,
        operationId: 'putAccount',
        summary: 'Create the account that Hooklane-Account names, or replace its details',
        description: 'What is left out is cleared. Subscriptions, tokens and a suspension stay. No token is issued.',
        body: Details,
        response: { 200: AccountView, 201: AccountView },
      },
    },
    async (request, reply) => {
      const userId = namedUserId(request);
      if (userId === undefined) throw accountRequired();
      const { account, created } = await putAccount(services, userId, detailsOf(request.body));
      return reply.code(created ? 201 : 200).send(await accountView(services, account));
    },
  );

  app.get(
    '/account',
    {
      config: { access: ['account'] },
      schema: { tags, operationId: 'getAccount', summary: 'Read the account', response: { 200: OwnAccountView } },
    },
    async (request) => {
      const { account, actor, portal } = accountCallerOf(request);
      const access = {
        kind: actor,
        read_only: portal?.readOnly ?? false,
        expires_at: isoTimeOrNull(portal?.expiresAt),
      };
      return { ...(await accountView(services, account)), access };
    },
  );

  app.patch(
    '/account',
    {
      config: { access: ['account'] },
      schema: {
        tags,
        operationId: 'changeAccount',
        summary: 'Change the mail address, name or metadata',
        description: 'A portal token can change only the mail address.',
        body: Details,
        response: { 200: AccountView },
      },
    },
    async (request) => {
      const { account, portal } = accountCallerOf(request);
      const changes = detailsOf(request.body);
      if (portal && (changes.name !== undefined || changes.metadata))
        throw forbidden('A portal token can change only user_email.');
      return accountView(services, await changeAccount(services, account, changes));
    },
  );

  app.delete(
    '/account',
    {
      config: { access: ['account'], needs: 'owner' },
      schema: {
        tags,
        operationId: 'eraseAccount',
        summary: 'Erase the account with all its data',
        querystring: erasureQuery,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      const { account, actor } = accountCallerOf(request);
      await eraseAccount(services, account, { by: actor, eraseEvents: request.query.erase_events });
      return reply.code(204).send(null);
    },
  );

  app.post(
    '/account/token',
    {
      config: { access: ['account'], needs: 'owner' },
      schema: { tags, operationId: 'renewToken', summary: 'Replace the token', response: { 200: AccountWithToken } },
    },
    async (request) => {
      const account = accountOf(request);
      return accountWithToken(account, await services.store.accounts.renewToken(account));
    },
  );
};
