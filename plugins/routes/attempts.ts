import Type from 'typebox';
import { listAttempts } from '../../src/operations/attempts.js';
import { exampleOf } from '../../src/operations/catalogue.js';
import { eventsById } from '../../src/operations/events.js';
import { testSubscription } from '../../src/operations/test-events.js';
import { accountOf, type Routes } from '../core/types.js';
import { AttemptView, attemptView, minuteViews } from '../schemas/attempt.js';
import { Closed, EventName, Minute, minutesQuery, numberedPageQuery, PageOf, pageRequest } from '../schemas/common.js';
import { subscriptionParams as params } from '../schemas/subscription.js';
import { catalogueReader } from './event-types.js';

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
        description: "With `event`, it sends that type's example from the catalogue.",
        params,
        body: Closed({ event: Type.Optional(EventName) }),
        response: { 200: AttemptView },
      },
    },
    async (request) => {
      const account = accountOf(request);
      const subscription = await store.subscriptions.get(account, request.params.id);
      const { event } = request.body;
      const example = event === undefined ? undefined : await exampleOf(services, event, catalogueReader(request));
      return attemptView(await testSubscription(services, account, subscription, example), subscription);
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
          expand: Type.Optional(Type.Boolean({ description: 'Adds `event`, which costs a read of each event.' })),
        }),
        response: { 200: PageOf(AttemptView) },
      },
    },
    async (request) => {
      const { event_id: eventId, success: succeeded, expand } = request.query;
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      const { data, next } = await listAttempts(services, subscription, pageRequest(request.query), {
        eventId,
        succeeded,
      });
      const views = data.map((attempt) => attemptView(attempt, subscription));
      if (!expand) return { data: views, next };
      const types = await eventsById(
        services,
        data.map((attempt) => attempt.eventId),
        ({ type }) => type,
      );
      return { data: views.map((view) => ({ ...view, event: types.get(view.event_id) ?? null })), next };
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
