import type { FastifyRequest } from 'fastify';
import Type, { type Static } from 'typebox';
import type { StoredAttempt } from '../../src/domain/attempt.js';
import { notFound } from '../../src/domain/errors.js';
import { withRawField } from '../../src/domain/message.js';
import { isoTime } from '../../src/domain/units.js';
import { attemptId, eraseResponse, findAttempt, parseAttemptId, walkAttempts } from '../../src/operations/attempts.js';
import { eventsById } from '../../src/operations/events.js';
import { subscriptionsOf } from '../../src/operations/subscription-history.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountOf, type Routes } from '../core/types.js';
import { nativeId, requireEndpoint, requireMessage, svixId } from './ids.js';
import { badIterator, type Item, sendList, walkOf, walkThrough } from './iterators.js';
import { filterOf, type Message, messageQuery, messageView, passes } from './messages.js';
import { endpointParams, messageParams, ofApplication, ofApplicationByBackend } from './schemas.js';
import { STATUS, StatusNumber, statusFields } from './statuses.js';

const AttemptQuery = Type.Object({
  ...messageQuery,
  status: Type.Optional(StatusNumber),
  status_code_class: Type.Optional(Type.Integer({ minimum: 0, maximum: 500, multipleOf: 100 })),
  endpoint_id: Type.Optional(Type.String()),
  with_msg: Type.Optional(Type.Boolean()),
});
const attemptParams = Type.Object({ app: Type.String(), msg: Type.String(), attempt: Type.String() });
type AttemptRequest = FastifyRequest & { params: Static<typeof attemptParams> };

function statusOf({ outcome }: StoredAttempt): number {
  return outcome === 'delivered' ? STATUS.success : STATUS.fail;
}

/** The log also notes skips, which made no request. */
function isWanted(
  attempt: StoredAttempt,
  { status, status_code_class: codeClass }: Static<typeof AttemptQuery>,
): boolean {
  const isOfClass = codeClass === undefined || Math.floor((attempt.status ?? 0) / 100) * 100 === codeClass;
  return attempt.outcome !== 'skipped' && isOfClass && (status === undefined || status === statusOf(attempt));
}

function attemptItem(attempt: StoredAttempt, endpoint: StoredSubscription, withContent = true): Item {
  const id = svixId(attemptId(attempt));
  const response = attempt.erased ? 'EXPUNGED' : attempt.status === null ? (attempt.error ?? '') : attempt.response;
  const view = {
    id,
    msgId: svixId(attempt.eventId),
    endpointId: svixId(endpoint.id),
    url: endpoint.callback.url,
    response: withContent ? response : '{}',
    responseStatusCode: attempt.status ?? 0,
    responseDurationMs: Math.round(attempt.durationMs),
    ...statusFields(statusOf(attempt)),
    triggerType: attempt.manual ? 1 : 0,
    timestamp: isoTime(attempt.time),
  };
  return { id, view };
}

export const attemptRoutes: Routes = async (app, { services }) => {
  /** An example that was sent is no stored message, but it has an attempt. */
  async function messageIn(request: FastifyRequest, name: string): Promise<Pick<Message, 'id' | 'type' | 'channels'>> {
    if (/^msg_test_[\da-z]{23}$/.test(name)) return { id: nativeId('evt', name), type: '' };
    return requireMessage(services, accountOf(request), name);
  }

  async function requireAttempt(request: AttemptRequest): Promise<[StoredAttempt, StoredSubscription]> {
    const { id: eventId } = await messageIn(request, request.params.msg);
    const place = parseAttemptId(nativeId('att', request.params.attempt));
    if (place) {
      const endpoint = await requireEndpoint(services, accountOf(request), svixId(place.subscriptionId));
      const attempt = await findAttempt(services, endpoint, { eventId, before: place.sequence + 1 });
      if (attempt?.sequence === place.sequence) return [attempt, endpoint];
    }
    throw notFound('The message has no attempt with that id.');
  }

  app.get(
    '/app/:app/attempt/endpoint/:endpoint',
    { config: ofApplication, schema: { params: endpointParams, querystring: AttemptQuery } },
    async (request, reply) => {
      const { query } = request;
      const endpoint = await requireEndpoint(services, accountOf(request), request.params.endpoint);
      const [walk, filter] = [walkOf(query, 'descending'), filterOf(query)];
      const from = walk.from === undefined ? undefined : parseAttemptId(nativeId('att', walk.from));
      if (walk.from !== undefined && from?.subscriptionId !== endpoint.id) throw badIterator();
      const range = {
        ...(walk.descending ? { before: from?.sequence } : { after: from?.sequence, oldestFirst: true }),
        since: filter.since,
        until: filter.until,
        succeeded: query.status === undefined ? undefined : query.status === STATUS.success,
      };
      const selects = Boolean(filter.patterns ?? filter.channel);

      async function* items(): AsyncGenerator<Item> {
        // An attempt is logged when it has ended.
        if (![undefined, STATUS.success, STATUS.fail].includes(query.status)) return;
        for await (const some of walkAttempts(services, endpoint, range, walk.count)) {
          const attempts = some.filter((attempt) => isWanted(attempt, query));
          const messages = await eventsById(
            services,
            selects || query.with_msg ? attempts.map(({ eventId }) => eventId) : [],
            (event) => passes(event, filter) && messageView(event, Boolean(query.with_msg) && query.with_content),
          );
          for (const attempt of attempts) {
            const message = messages.get(attempt.eventId);
            if (selects && !message) continue;
            const { id, view } = attemptItem(attempt, endpoint, query.with_content);
            yield { id, view: query.with_msg && message ? withRawField(view, 'msg', message) : view };
          }
        }
      }
      return sendList(reply, walk, items());
    },
  );

  app.get(
    '/app/:app/attempt/msg/:msg',
    { config: ofApplication, schema: { params: messageParams, querystring: AttemptQuery } },
    async (request, reply) => {
      const { query } = request;
      const account = accountOf(request);
      const message = await messageIn(request, request.params.msg);
      const [walk, filter] = [walkOf(query, 'descending'), filterOf(query)];
      const endpoints = query.endpoint_id
        ? [await requireEndpoint(services, account, query.endpoint_id)]
        : await subscriptionsOf(services, account);

      // One message has few attempts, so those of all its endpoints are put in order here.
      const all: (Item & { key: string; attempt: StoredAttempt })[] = [];
      for (const endpoint of passes(message, filter) ? endpoints : []) {
        for await (const some of walkAttempts(services, endpoint, { eventId: message.id }, 250)) {
          for (const attempt of some) {
            const key = `${attempt.time} ${endpoint.id} ${String(attempt.sequence).padStart(16, '0')}`;
            all.push({ ...attemptItem(attempt, endpoint, query.with_content), key, attempt });
          }
        }
      }
      const from = all.find(({ id }) => id === walk.from)?.key;
      if (walk.from !== undefined && !from) throw badIterator();
      const { since = 0, until = Infinity } = filter;
      const wanted = all.filter(
        ({ attempt }) => isWanted(attempt, query) && attempt.time >= since && attempt.time <= until,
      );
      return sendList(
        reply,
        walk,
        walkThrough(wanted, { ...walk, from }, ({ key }) => key),
      );
    },
  );

  app.get(
    '/app/:app/msg/:msg/attempt/:attempt',
    { config: ofApplication, schema: { params: attemptParams } },
    async (request) => attemptItem(...(await requireAttempt(request))).view,
  );

  app.delete(
    '/app/:app/msg/:msg/attempt/:attempt/content',
    { config: ofApplicationByBackend, schema: { params: attemptParams } },
    async (request, reply) => {
      const [{ sequence }, endpoint] = await requireAttempt(request);
      await eraseResponse(services, endpoint, sequence);
      return reply.code(204).send();
    },
  );
};
