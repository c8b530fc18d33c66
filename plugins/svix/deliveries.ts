import Type from 'typebox';
import { Problem } from '../../src/domain/errors.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { exampleOf } from '../../src/operations/catalogue.js';
import { type Explanation, explain } from '../../src/operations/explanations.js';
import { resendEvent, startReplay } from '../../src/operations/replays.js';
import { candidateEvents, countByStatus, subscriptionsOf } from '../../src/operations/subscription-history.js';
import { testSubscription } from '../../src/operations/test-events.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountOf, type Routes } from '../core/types.js';
import { catalogueReader } from '../routes/event-types.js';
import { endpointView } from './endpoints.js';
import { requireEndpoint, requireMessage, svixId } from './ids.js';
import { type Item, listQuery, sendJson, sendList, walkOf, walkThrough } from './iterators.js';
import { eventQueryOf, filterOf, messageQuery, messageView, passes } from './messages.js';
import { ofApplication as config, endpointParams, Maybe, messageParams, timeOf } from './schemas.js';
import { StatusNumber, statusFields, statusOfDelivery } from './statuses.js';

const STATS_SPAN_MS = 28 * 86_400_000;
const expandedQuery = { expanded_statuses: Type.Optional(Type.Boolean()) };
/** By Svix's number, where the lane knows which messages have that status. */
const LANE_STATUSES = [undefined, 'pending', 'failed', 'retrying'] as const;

function deliveryFields(status: number, { status: reason, delivery }: Explanation): object {
  return { ...statusFields(status), nextAttempt: reason === 'erased' ? null : isoTimeOrNull(delivery?.nextAttemptAt) };
}

function requireEnabled(endpoint: StoredSubscription): StoredSubscription {
  if (!endpoint.active) throw new Problem(400, 'endpoint_disabled', 'The endpoint is disabled. Enable it first.');
  return endpoint;
}

/** What became of messages at endpoints, and sending them again. */
export const deliveryRoutes: Routes = async (app, { services }) => {
  const params = endpointParams;

  app.get(
    '/app/:app/endpoint/:endpoint/msg',
    {
      config,
      schema: {
        params,
        querystring: Type.Object({ ...messageQuery, ...expandedQuery, status: Type.Optional(StatusNumber) }),
      },
    },
    async (request, reply) => {
      const { query } = request;
      const account = accountOf(request);
      const endpoint = await requireEndpoint(services, account, request.params.endpoint);
      const [walk, filter] = [walkOf(query, 'descending'), filterOf(query)];
      const range = eventQueryOf(services, walk, filter);
      async function* items(): AsyncGenerator<Item> {
        for await (const event of candidateEvents(
          services,
          account,
          endpoint,
          range,
          LANE_STATUSES[query.status ?? 0],
        )) {
          if (!passes(event, filter)) continue;
          const explanation = await explain(services, event, endpoint, account);
          const status = statusOfDelivery(explanation, query.expanded_statuses);
          if (status === undefined || status !== (query.status ?? status)) continue;
          yield {
            id: svixId(event.id),
            view: messageView(event, query.with_content, deliveryFields(status, explanation)),
          };
        }
      }
      return sendList(reply, walk, items());
    },
  );

  app.get(
    '/app/:app/msg/:msg/endpoint',
    { config, schema: { params: messageParams, querystring: Type.Object({ ...listQuery, ...expandedQuery }) } },
    async (request, reply) => {
      const account = accountOf(request);
      const message = await requireMessage(services, account, request.params.msg);
      const walk = walkOf(request.query, 'descending');
      async function* items(): AsyncGenerator<Item> {
        for (const endpoint of walkThrough(await subscriptionsOf(services, account), walk, ({ id }) => svixId(id))) {
          const explanation = await explain(services, message, endpoint, account);
          const status = statusOfDelivery(explanation, request.query.expanded_statuses);
          if (status === undefined) continue;
          yield {
            id: svixId(endpoint.id),
            view: { ...endpointView(endpoint), ...deliveryFields(status, explanation) },
          };
        }
      }
      return sendList(reply, walk, items());
    },
  );

  app.get(
    '/app/:app/endpoint/:endpoint/stats',
    {
      config,
      schema: { params, querystring: Type.Object({ since: Maybe(Type.String()), until: Maybe(Type.String()) }) },
    },
    async (request) => {
      const endpoint = await requireEndpoint(services, accountOf(request), request.params.endpoint);
      const until = timeOf(request.query.until, 'until', 'query') ?? Date.now();
      const since = timeOf(request.query.since, 'since', 'query') ?? until - STATS_SPAN_MS;
      const { delivered, pending, retrying, failed, skipped } = await countByStatus(services, endpoint, since, until);
      return { success: delivered, pending, sending: retrying, fail: failed, canceled: skipped };
    },
  );

  app.post(
    '/app/:app/msg/:msg/endpoint/:endpoint/resend',
    { config, schema: { params: Type.Object({ ...params.properties, msg: Type.String() }) } },
    async (request, reply) => {
      const account = accountOf(request);
      const message = await requireMessage(services, account, request.params.msg);
      await resendEvent(
        services,
        requireEnabled(await requireEndpoint(services, account, request.params.endpoint)),
        message,
      );
      return reply.code(202).send({});
    },
  );

  app.post(
    '/app/:app/endpoint/:endpoint/recover',
    { config, schema: { params, body: Type.Object({ since: Type.String(), until: Maybe(Type.String()) }) } },
    async (request, reply) => {
      const account = accountOf(request);
      const endpoint = requireEnabled(await requireEndpoint(services, account, request.params.endpoint));
      const [since, until] = [timeOf(request.body.since, 'since', 'body'), timeOf(request.body.until, 'until', 'body')];
      const replay = await startReplay(services, account, endpoint, {
        status: 'failed',
        includeRetrying: true,
        since,
        until,
      });
      return reply.code(202).send({
        id: svixId(replay.id),
        status: 'running',
        task: 'endpoint.recover',
        updatedAt: isoTime(replay.createdAt),
      });
    },
  );

  app.post(
    '/app/:app/endpoint/:endpoint/send-example',
    {
      config,
      schema: {
        params,
        body: Type.Object({ eventType: Type.String(), exampleIndex: Maybe(Type.Integer({ minimum: 0 })) }),
      },
    },
    async (request, reply) => {
      const account = accountOf(request);
      const endpoint = await requireEndpoint(services, account, request.params.endpoint);
      const { eventType, exampleIndex } = request.body;
      const example = await exampleOf(services, eventType, catalogueReader(request), exampleIndex ?? 0);
      const { eventId: id, time } = await testSubscription(services, account, endpoint, example);
      return sendJson(reply, messageView({ ...example, id, position: time * 1000 }));
    },
  );
};
