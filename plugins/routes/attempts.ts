import Type from 'typebox';
import { testSubscription } from '../../src/operations/test-events.js';
import { accountOf, type Routes } from '../core/types.js';
import { AttemptView, attemptView, minuteViews } from '../schemas/attempt.js';
import { Closed, Minute, minutesQuery, numberedPageQuery, PageOf, pageRequest } from '../schemas/common.js';
import { subscriptionParams as params } from '../schemas/subscription.js';

const tags = ['Deliveries'];

export const attemptRoutes: Routes = async (app, { services }) => {
  const { store } = services;
  const config = { access: ['account' as const] };

  app.post(
    '/subscriptions/:id/test',
    {
      config,
      schema: {
        tags,
        operationId: 'testSubscription',
        summary: 'Send a test event now',
        params,
        body: Closed({}),
        response: { 200: AttemptView },
      },
    },
    async (request) => {
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      return attemptView(await testSubscription(services, subscription));
    },
  );

  app.get(
    '/subscriptions/:id/attempts',
    {
      config,
      schema: {
        tags,
        operationId: 'listAttempts',
        summary: 'List attempts, newest first',
        params,
        querystring: Closed({
          ...numberedPageQuery,
          event_id: Type.Optional(Type.String({ pattern: '^evt_\\w{1,40}$', 'x-expects': 'the id of an event' })),
          success: Type.Optional(Type.Boolean()),
        }),
        response: { 200: PageOf(AttemptView) },
      },
    },
    async (request) => {
      const { event_id: eventId, success: succeeded } = request.query;
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      const { data, next } = await store.attempts.page(subscription, pageRequest(request.query), {
        eventId,
        succeeded,
      });
      return { data: data.map(attemptView), next };
    },
  );

  app.get(
    '/subscriptions/:id/stats',
    {
      config,
      schema: {
        tags,
        operationId: 'getStats',
        summary: 'Successes, failures and latency by minute',
        params,
        querystring: minutesQuery,
        response: { 200: Type.Object({ data: Type.Array(Minute) }, { description: 'The minutes that had attempts.' }) },
      },
    },
    async (request) => {
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      return {
        data: minuteViews(
          await store.attempts.minutes(subscription, Date.now() - (request.query.minutes ?? 60) * 60_000),
        ),
      };
    },
  );
};
