import Type from 'typebox';
import { invalid, notFound } from '../../src/domain/errors.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import type { Routes } from '../core/types.js';
import { AccountView, AccountWithToken, accountView } from '../schemas/account.js';
import { Closed, NoContent, PageOf, pageQuery, pageRequest, UserId } from '../schemas/common.js';
import { SubscriptionView, subscriptionParams, subscriptionView } from '../schemas/subscription.js';

const tags = ['Admin'];
const params = Type.Object({ user_id: UserId });

export const adminAccountRoutes: Routes = async (app, { services: { store } }) => {
  const { accounts, subscriptions } = store;
  const config = { access: ['admin' as const] };

  async function requireAccount(userId: string): Promise<Account> {
    const account = await accounts.byUserId(userId);
    if (!account) throw notFound('There is no account with that user_id.');
    return account;
  }

  const view = async (account: Account) => accountView(account, await accounts.countSubscriptions(account));

  app.get(
    '/admin/accounts',
    {
      config,
      schema: {
        tags,
        operationId: 'adminListAccounts',
        summary: 'List accounts',
        querystring: Closed(pageQuery),
        response: { 200: PageOf(AccountView) },
      },
    },
    async (request) => {
      const { data, next } = await accounts.page(pageRequest(request.query));
      return { data: await Promise.all(data.map(view)), next };
    },
  );

  app.get(
    '/admin/accounts/:user_id',
    {
      config,
      schema: {
        tags,
        operationId: 'adminGetAccount',
        summary: 'Read an account',
        params,
        response: { 200: AccountView },
      },
    },
    async (request) => view(await requireAccount(request.params.user_id)),
  );

  app.delete(
    '/admin/accounts/:user_id',
    {
      config,
      schema: {
        tags,
        operationId: 'adminEraseAccount',
        summary: 'Erase an account with all its data',
        params,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await accounts.erase(await requireAccount(request.params.user_id));
      return reply.code(204).send(null);
    },
  );

  app.post(
    '/admin/accounts/:user_id/token',
    {
      config,
      schema: {
        tags,
        operationId: 'adminRenewToken',
        summary: "Replace an account's token",
        params,
        response: { 200: AccountWithToken },
      },
    },
    async (request) => {
      const account = await requireAccount(request.params.user_id);
      return { user_id: account.userId, user_email: account.email, token: await accounts.renewToken(account) };
    },
  );

  app.get(
    '/admin/subscriptions',
    {
      config,
      schema: {
        tags,
        operationId: 'adminListSubscriptions',
        summary: 'List the subscriptions of all accounts',
        querystring: Closed({
          ...pageQuery,
          user_id: Type.Optional(UserId),
          status: Type.Optional(Type.Enum(['failing'], { description: 'Only those that are failing or inactive.' })),
        }),
        response: { 200: PageOf(SubscriptionView) },
      },
    },
    async ({ query }) => {
      if (query.user_id && query.status) throw invalid('status cannot go with user_id. Give one of them.');
      const { data, next } = await (query.user_id
        ? subscriptions.page(await requireAccount(query.user_id), pageRequest(query))
        : subscriptions.pageOfAllAccounts(query.status ?? 'subscriptions', pageRequest(query)));
      return { data: data.map(subscriptionView), next };
    },
  );

  app.get(
    '/admin/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'adminGetSubscription',
        summary: 'Read any subscription',
        params: subscriptionParams,
        response: { 200: SubscriptionView },
      },
    },
    async (request) => subscriptionView(await subscriptions.getOfAnyAccount(request.params.id)),
  );

  app.patch(
    '/admin/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'adminSwitchSubscription',
        summary: 'Deactivate or reactivate any subscription',
        description: 'An inactive subscription no longer holds back retention.',
        params: subscriptionParams,
        body: Closed({ is_active: Type.Boolean() }),
        response: { 200: SubscriptionView },
      },
    },
    async ({ params: { id }, body: { is_active: active } }) => {
      const account = await requireAccount((await subscriptions.getOfAnyAccount(id)).userId);
      return subscriptionView(await subscriptions.update(account, id, (unchanged) => unchanged, { active }));
    },
  );
};
