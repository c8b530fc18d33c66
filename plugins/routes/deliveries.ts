import Type from 'typebox';
import { notFound } from '../../src/domain/errors.js';
import { timeOfPosition } from '../../src/domain/event.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, Nullable, numberedPageQuery, PageOf, pageRequest, Time } from '../schemas/common.js';
import { subscriptionParams } from '../schemas/subscription.js';

const tags = ['Deliveries'];
const Status = Type.Enum(['pending', 'retrying', 'failed']);
const DeliveryView = Type.Object({
  event_id: Type.String(),
  event_time: Time,
  status: Status,
  attempts: Type.Integer(),
  next_attempt_at: Nullable(Time),
});

const ACTIONS = [
  {
    action: 'retry',
    summary: 'Attempt a delivery now; a failed one starts its schedule again',
    code: 202,
    status: 'pending',
  },
  { action: 'skip', summary: 'Drop a delivery', code: 200, status: 'skipped' },
] as const;

export const deliveryRoutes: Routes = async (app, { services: { store } }) => {
  const config = { access: ['account' as const] };

  app.get(
    '/subscriptions/:id/deliveries',
    {
      config,
      schema: {
        tags,
        operationId: 'listDeliveries',
        summary: 'List what is not yet delivered, oldest first',
        params: subscriptionParams,
        querystring: Closed({ ...numberedPageQuery, status: Type.Optional(Status) }),
        response: { 200: PageOf(DeliveryView) },
      },
    },
    async (request) => {
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      const page = await store.deliveries.page(subscription, pageRequest(request.query), request.query.status);
      const data = page.data.map(({ position, status, tries, nextAttemptAt }) => ({
        event_id: store.log.idOf(position),
        event_time: isoTime(timeOfPosition(position)),
        status,
        attempts: tries,
        next_attempt_at: isoTimeOrNull(nextAttemptAt),
      }));
      return { data, next: page.next };
    },
  );

  for (const { action, summary, code, status } of ACTIONS) {
    app.post(
      `/subscriptions/:id/deliveries/:event_id/${action}`,
      {
        config,
        schema: {
          tags,
          operationId: `${action}Delivery`,
          summary,
          params: Type.Object({ id: Type.String(), event_id: Type.String() }),
          response: {
            [code]: Type.Object(
              { event_id: Type.String(), status: Type.String({ const: status }) },
              { description: 'Done.' },
            ),
          },
        },
      },
      async (request, reply) => {
        const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
        const position = store.log.positionOf(request.params.event_id);
        if (!position || !(await store.deliveries[action](subscription, position))) {
          throw notFound(
            'The subscription has no pending, retrying or failed delivery of that event. Replay sends one again.',
          );
        }
        return reply.code(code).send({ event_id: request.params.event_id, status });
      },
    );
  }
};
