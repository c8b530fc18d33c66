import Type from 'typebox';
import type { Attempt } from '../../src/domain/attempt.js';
import { Problem } from '../../src/domain/errors.js';
import { RESERVED_PREFIX } from '../../src/domain/event.js';
import { newId } from '../../src/domain/identity.js';
import { limits } from '../../src/domain/limits.js';
import { messageFor, toOutgoing } from '../../src/domain/message.js';
import type { Subscription } from '../../src/domain/subscription.js';
import { accountOf, type Routes } from '../core/types.js';
import { AttemptView, attemptView, minuteViews } from '../schemas/attempt.js';
import { Closed, Minute, minutesQuery, numberedPageQuery, PageOf, pageRequest } from '../schemas/common.js';
import { subscriptionParams as params } from '../schemas/subscription.js';

const tags = ['Deliveries'];

export const attemptRoutes: Routes = async (app, { services: { store, sender, settings } }) => {
  const config = { access: ['account' as const] };

  const testsInFlight = new Map<string, number>();

  async function withinLimit(userId: string, send: () => Promise<Attempt>): Promise<Attempt> {
    const count = (change: number): void => {
      const total = (testsInFlight.get(userId) ?? 0) + change;
      if (total > 0) testsInFlight.set(userId, total);
      else testsInFlight.delete(userId);
    };
    if (testsInFlight.get(userId) === limits.testsInFlight) {
      throw new Problem(
        429,
        'rate_limited',
        `The account has ${limits.testsInFlight} test events under way. Wait for one.`,
        1,
      );
    }
    count(1);
    return send().finally(() => count(-1));
  }

  /** Sent past the lane, so that it works for an inactive or waiting subscription and leaves its health alone. */
  async function sendTest({ id, callback, options }: Subscription): Promise<Attempt> {
    const payload = Buffer.from(JSON.stringify({ subscription_id: id }));
    const stored = { id: newId('evt_test'), position: Date.now() * 1000, type: `${RESERVED_PREFIX}test`, payload };
    const event = toOutgoing(stored, settings.source);
    const message = messageFor([{ event }], options);
    const result = await sender.send(sender.prepare({ options, callback }), message);
    const batchId = message.id === event.id ? null : message.id;
    return {
      ...result,
      time: Date.now(),
      eventId: event.id,
      number: 1,
      outcome: result.ok ? 'delivered' : 'failed',
      batchId,
    };
  }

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
      const attempt = await withinLimit(subscription.userId, () => sendTest(subscription));
      await store.attempts.record(subscription, attempt);
      return attemptView(attempt);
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
