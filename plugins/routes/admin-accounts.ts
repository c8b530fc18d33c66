import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import type { Actor } from '../../src/domain/permissions.js';
import { eraseAccount, requireAccount, searchAccounts, suspendAccount } from '../../src/operations/accounts.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import type { Routes } from '../core/types.js';
import { AccountView, AccountWithToken, accountView, accountWithToken, erasureQuery } from '../schemas/account.js';
import { Closed, NoContent, PageOf, pageQuery, pageRequest, UserId } from '../schemas/common.js';
import { SubscriptionView, subscriptionParams, subscriptionView } from '../schemas/subscription.js';

const tags = ['Admin'];
const params = Type.Object({ user_id: UserId });

function actorOf({ hooklaneCaller: caller }: FastifyRequest): Actor {
  return caller?.role === 'admin' ? 'admin' : 'manage';
}

export const adminAccountRoutes: Routes = async (app, { services }) => {
  const { accounts, subscriptions } = services.store;
  const config = { access: ['admin' as const, 'manage' as const] };
  const view = (account: Account) => accountView(services, account);

  app.get(
    '/admin/accounts',
    {
      config,
      schema: {
        tags,
        operationId: 'adminListAccounts',
        summary: 'List or search accounts',
        querystring: Closed({
          ...pageQuery,
          search: Type.Optional(
            Type.String({ maxLength: 256, description: 'Any part of the `user_id` or the name, in any case.' }),
          ),
        }),
        response: { 200: PageOf(AccountView) },
      },
    },
    async ({ query }) => {
      const [search, page] = [query.search?.trim(), pageRequest(query)];
      const { data, next } = await (search ? searchAccounts(services, search, page) : accounts.page(page));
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
    async (request) => view(await requireAccount(services, request.params.user_id)),
  );

  app.patch(
    '/admin/accounts/:user_id',
    {
      config,
      schema: {
        tags,
        operationId: 'adminChangeAccount',
        summary: 'Suspend an account, or end its suspension',
        description: 'Its events wait within retention. Only an admin token ends a suspension.',
        params,
        body: Closed({ suspended: Type.Boolean() }),
        response: { 200: AccountView },
      },
    },
    async (request) => {
      const account = await requireAccount(services, request.params.user_id);
      return view(await suspendAccount(services, account, { ...request.body, by: actorOf(request) }));
    },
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
        querystring: erasureQuery,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      const account = await requireAccount(services, request.params.user_id);
      await eraseAccount(services, account, { by: actorOf(request), eraseEvents: request.query.erase_events });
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
      const account = await requireAccount(services, request.params.user_id);
      return accountWithToken(account, await accounts.renewToken(account));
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
        ? subscriptions.page(await requireAccount(services, query.user_id), pageRequest(query))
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
      const account = await requireAccount(services, (await subscriptions.getOfAnyAccount(id)).userId);
      const notify = services.settings.noticeAccount !== undefined;
      return subscriptionView(await subscriptions.update(account, id, (unchanged) => unchanged, { active, notify }));
    },
  );
};
