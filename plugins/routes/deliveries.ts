import Type from 'typebox';
import { timeOfPosition } from '../../src/domain/event.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { actOnDelivery, lastAttemptsOf } from '../../src/operations/deliveries.js';
import { eventsById } from '../../src/operations/events.js';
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
  event: Type.Optional(Nullable(Type.String({ description: 'With `expand`: the type.' }))),
  last_error: Type.Optional(Nullable(Type.String({ description: 'With `expand`.' }))),
  last_status_code: Type.Optional(Nullable(Type.Integer({ description: 'With `expand`.' }))),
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

export const deliveryRoutes: Routes = async (app, { services }) => {
  const { store } = services;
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
        querystring: Closed({
          ...numberedPageQuery,
          status: Type.Optional(Status),
          expand: Type.Optional(
            Type.Boolean({ description: 'Adds the type and the last failure, which costs two reads for each.' }),
          ),
        }),
        response: { 200: PageOf(DeliveryView) },
      },
    },
    async (request) => {
      const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
      const page = await store.deliveries.page(subscription, pageRequest(request.query), request.query.status);
      const ids = page.data.map(({ position }) => store.log.idOf(position));
      const types = request.query.expand ? await eventsById(services, ids, ({ type }) => type) : undefined;
      const attempts = types && (await lastAttemptsOf(services, subscription, page.data));
      const data = page.data.map(({ position, status, tries, nextAttemptAt }) => ({
        event_id: store.log.idOf(position),
        event_time: isoTime(timeOfPosition(position)),
        status,
        attempts: tries,
        next_attempt_at: isoTimeOrNull(nextAttemptAt),
        ...(attempts && {
          event: types.get(store.log.idOf(position)) ?? null,
          last_error: attempts.get(position)?.error ?? null,
          last_status_code: attempts.get(position)?.status ?? null,
        }),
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
        await actOnDelivery(services, subscription, request.params.event_id, action);
        return reply.code(code).send({ event_id: request.params.event_id, status });
      },
    );
  }
};
