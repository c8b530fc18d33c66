import Type from 'typebox';
import { invalid, Problem } from '../../src/domain/errors.js';
import { accountOf, type Caller, type Routes } from '../core/types.js';
import { AccountView, AccountWithToken, accountView, Email } from '../schemas/account.js';
import { Closed, isUserId, NoContent, UserId } from '../schemas/common.js';

const tags = ['Account'];

function userIdFor(caller: Caller | null, given: string | undefined): string {
  const subject = caller?.role === 'registration' ? caller.subject : undefined;
  if (subject && given && given !== subject) throw invalid('user_id must be the sub of the token. Leave it out.');
  if (subject && !isUserId(subject)) throw invalid('The sub of the token cannot serve as a user_id.');
  const userId = subject ?? given;
  if (!userId) throw invalid('user_id is required.');
  return userId;
}

export const accountRoutes: Routes = async (app, { services: { store } }) => {
  const { accounts } = store;
  const config = { access: ['account' as const] };

  app.post(
    '/account',
    {
      config: { access: ['registration'] },
      schema: {
        tags,
        operationId: 'createAccount',
        summary: 'Create an account',
        description: '`user_id` is required, except with OIDC registration, where it is the `sub` of the token.',
        body: Closed({ user_id: Type.Optional(UserId), user_email: Type.Optional(Email) }),
        response: { 201: AccountWithToken },
      },
    },
    async ({ body, hooklaneCaller }, reply) => {
      const account = { user_id: userIdFor(hooklaneCaller, body.user_id), user_email: body.user_email ?? null };
      const token = await accounts.create(account.user_id, account.user_email);
      if (!token)
        throw new Problem(
          409,
          'account_exists',
          'user_id is taken. Choose another, or ask the operator for a new token.',
        );
      return reply.code(201).send({ ...account, token });
    },
  );

  app.get(
    '/account',
    {
      config,
      schema: { tags, operationId: 'getAccount', summary: 'Read the account', response: { 200: AccountView } },
    },
    async (request) => accountView(accountOf(request), await accounts.countSubscriptions(accountOf(request))),
  );

  app.patch(
    '/account',
    {
      config,
      schema: {
        tags,
        operationId: 'changeAccount',
        summary: 'Change the mail address',
        body: Closed({ user_email: Type.Optional(Email) }),
        response: { 200: AccountView },
      },
    },
    async (request) => {
      const account = accountOf(request);
      const { user_email: email = account.email } = request.body;
      await accounts.setEmail(account, email);
      return accountView({ ...account, email }, await accounts.countSubscriptions(account));
    },
  );

  app.delete(
    '/account',
    {
      config,
      schema: {
        tags,
        operationId: 'eraseAccount',
        summary: 'Erase the account with all its data',
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await accounts.erase(accountOf(request));
      return reply.code(204).send(null);
    },
  );

  app.post(
    '/account/token',
    {
      config,
      schema: { tags, operationId: 'renewToken', summary: 'Replace the token', response: { 200: AccountWithToken } },
    },
    async (request) => {
      const account = accountOf(request);
      return { user_id: account.userId, user_email: account.email, token: await accounts.renewToken(account) };
    },
  );
};
