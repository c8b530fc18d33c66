import Type from 'typebox';
import { normalSecret } from '../../src/domain/signature.js';
import { changeSubscription, deleteSubscription, subscribe } from '../../src/operations/subscriptions.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, EventPattern, NoContent, PageOf, pageQuery, pageRequest } from '../schemas/common.js';
import { optionFields, Url } from '../schemas/options.js';
import {
  subscriptionParams as params,
  SubscriptionView,
  selectionFields,
  subscriptionFields,
  subscriptionView,
} from '../schemas/subscription.js';

const tags = ['Subscriptions'];
const warnings = Type.Array(Type.String(), { description: 'What may be a mistake, though it is allowed.' });
const withSecret = { ...subscriptionFields, secret: Type.String(), warnings };

export const subscriptionRoutes: Routes = async (app, { services }) => {
  const { subscriptions } = services.store;
  const config = { access: ['account' as const] };

  app.post(
    '/subscribe',
    {
      config,
      schema: {
        tags,
        operationId: 'subscribe',
        summary: 'Subscribe a URL to event types or patterns, given as `event` or `events`',
        body: Closed({ event: Type.Optional(EventPattern), ...selectionFields, url: Url, ...optionFields }),
        response: {
          201: Type.Object(withSecret, { description: 'The new subscription with its secret.' }),
          200: Type.Object(withSecret, { description: 'The same subscription existed already.' }),
        },
      },
    },
    async (request, reply) => {
      const { subscription, created, warnings } = await subscribe(services, accountOf(request), request.body);
      return reply
        .code(created ? 201 : 200)
        .send({ ...subscriptionView(subscription), secret: normalSecret(subscription.callback.secret), warnings });
    },
  );

  app.get(
    '/subscriptions',
    {
      config,
      schema: {
        tags,
        operationId: 'listSubscriptions',
        summary: 'List subscriptions, oldest first',
        querystring: Closed(pageQuery),
        response: { 200: PageOf(SubscriptionView) },
      },
    },
    async (request) => {
      const { data, next } = await subscriptions.page(accountOf(request), pageRequest(request.query));
      return { data: data.map(subscriptionView), next };
    },
  );

  app.get(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'getSubscription',
        summary: 'Read a subscription',
        params,
        response: { 200: SubscriptionView },
      },
    },
    async (request) => subscriptionView(await subscriptions.get(accountOf(request), request.params.id)),
  );

  app.patch(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'changeSubscription',
        summary: 'Change, deactivate or reactivate a subscription',
        params,
        body: Closed({
          url: Type.Optional(Url),
          is_active: Type.Optional(
            Type.Boolean({ description: 'True zeroes `failure_count` and delivers what waits.' }),
          ),
          skip_backlog: Type.Optional(Type.Boolean({ description: 'With `is_active: true`, drops what waits.' })),
          ...selectionFields,
          ...optionFields,
        }),
        response: {
          200: Type.Object({ ...subscriptionFields, warnings }, { description: 'The subscription as changed.' }),
        },
      },
    },
    async (request) => {
      const { is_active: active, skip_backlog: skipBacklog, ...rest } = request.body;
      const changes = { ...rest, active, skipBacklog };
      const { subscription, warnings } = await changeSubscription(
        services,
        accountOf(request),
        request.params.id,
        changes,
      );
      return { ...subscriptionView(subscription), warnings };
    },
  );

  app.delete(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'deleteSubscription',
        summary: 'Delete a subscription with its backlog and attempts',
        params,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await deleteSubscription(services, accountOf(request), request.params.id);
      return reply.code(204).send(null);
    },
  );
};
