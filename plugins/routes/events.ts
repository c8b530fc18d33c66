import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { END_OF_LOG, positionBefore, type StoredEvent, timeOfPosition, type Viewer } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { rawArray, withRawField } from '../../src/domain/message.js';
import { isoTime, parseDuration } from '../../src/domain/units.js';
import { requireAccount } from '../../src/operations/accounts.js';
import { erasePayload, listEvents, newestPosition, pullEvents, requireEvent } from '../../src/operations/events.js';
import { namedUserId } from '../core/request-headers.js';
import { recheckToken } from '../core/token-recheck.js';
import { accountIfAny, type Routes } from '../core/types.js';
import {
  Closed,
  EventPattern,
  NoContent,
  Nullable,
  numberedPageQuery,
  pageRequest,
  requireTime,
  Time,
} from '../schemas/common.js';

const tags = ['Events'];

const EventView = Type.Object(
  {
    id: Type.String(),
    event: Type.String(),
    time: Time,
    source: Type.String(),
    md5: Type.String(),
    traceparent: Type.Optional(Type.String({ description: 'The W3C trace context, if the trigger had one.' })),
    accounts: Type.Optional(
      Nullable(Type.Array(Type.String(), { description: 'The audience, shown to the admin only.' })),
    ),
    channels: Type.Optional(Type.Array(Type.String())),
    own_id: Type.Optional(Type.String({ description: 'The `eventId` of a message sent through the Svix API.' })),
    erased: Type.Optional(Type.Boolean({ description: 'Its payload was erased, and reads `null`.' })),
    payload: Type.Unknown({ description: "The producer's own bytes." }),
  },
  { description: 'The event.' },
);

const EventPage = Type.Object(
  {
    data: Type.Array(EventView),
    next: Type.String({ description: 'Where to resume. It is given on an empty page too.' }),
    has_more: Type.Boolean({
      description: 'Whether to ask again at once. A page of large events can be short before the end.',
    }),
  },
  { description: 'One page of events.' },
);

const eventsQuery = Closed({
  ...numberedPageQuery,
  event: Type.Optional(EventPattern),
  channel: Type.Optional(Type.String({ minLength: 1, description: 'Only events that have this channel.' })),
  since: Type.Optional(Type.String({ description: 'An ISO 8601 time, or `now`.' })),
  wait: Type.Optional(
    Type.String({ description: 'How long to wait for an event when there is none, such as `20s`; 60s at most.' }),
  ),
  order: Type.Optional(Type.Enum(['asc', 'desc'], { description: '`desc` lists the newest first.' })),
});

function waitMsOf(text = '0'): number {
  const ms = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
  if (ms === undefined || ms > limits.longPollMs)
    throw invalid(`wait must be a duration such as 20s, up to ${limits.longPollMs / 1000}s.`);
  return ms;
}

export const eventRoutes: Routes = async (app, { services }) => {
  const { store, settings } = services;
  const config = { access: ['admin' as const, 'account' as const] };
  const polls = new Set<AbortController>();
  app.addHook('preClose', async () => {
    for (const poll of polls) poll.abort();
  });

  /** Written by hand around the payload, which a serializer would parse. */
  function render(event: StoredEvent, viewer: Viewer | undefined): Buffer {
    const { position, type, md5, traceparent, channels, audience = null } = event;
    const fields = {
      id: event.id,
      event: type,
      time: isoTime(timeOfPosition(position)),
      source: settings.source,
      md5,
      traceparent,
      channels,
      own_id: event.ownId,
      erased: event.erased || undefined,
    };
    return withRawField(viewer ? fields : { ...fields, accounts: audience }, 'payload', event.payload);
  }

  async function longPoll<T>(
    waitMs: number,
    reply: FastifyReply,
    pull: (until: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const poll = new AbortController();
    const timer = setTimeout(() => poll.abort(), waitMs);
    reply.raw.once('close', () => poll.abort());
    polls.add(poll);
    return pull(poll.signal).finally(() => {
      clearTimeout(timer);
      polls.delete(poll);
    });
  }

  async function startOf(since: string | undefined, viewer: Viewer | undefined): Promise<number> {
    if (since === 'now') return newestPosition(services, viewer);
    return since ? positionBefore(requireTime(since, 'since')) : 0;
  }

  app.get(
    '/events',
    {
      config,
      schema: {
        tags,
        operationId: 'listEvents',
        summary: 'Pull events, oldest first',
        querystring: eventsQuery,
        response: { 200: EventPage },
      },
    },
    async (request, reply) => {
      const { event: pattern = '*', channel, since, wait, order } = request.query;
      const { limit, cursor } = pageRequest(request.query);
      const viewer = accountIfAny(request);
      const waitMs = waitMsOf(wait);
      const newestFirst = order === 'desc';
      if (waitMs > 0 && newestFirst) throw invalid('wait cannot go with order=desc.');

      // `now` has moved on by the second page, so there the cursor alone says where to go on.
      const start = await startOf(cursor && since === 'now' ? undefined : since, viewer);
      const wanted = { viewer, limit, channel, patterns: pattern === '*' ? undefined : [pattern] };
      async function read(until?: AbortSignal): ReturnType<typeof pullEvents> {
        if (!newestFirst)
          return pullEvents(services, { ...wanted, after: Math.max(start, Number(cursor ?? 0)) }, until);
        const before = Math.min(Number(cursor ?? END_OF_LOG), END_OF_LOG);
        const page = await listEvents(services, { ...wanted, after: start, through: before - 1, newestFirst });
        return { ...page, next: page.events.at(-1)?.position ?? before };
      }
      const { events, next, more } = await (waitMs > 0 ? longPoll(waitMs, reply, read) : read());
      if (waitMs > 0 && events.length > 0) await recheckToken(request, store.accounts);
      const data = rawArray(events.map((event) => render(event, viewer)));
      return reply
        .type('application/json; charset=utf-8')
        .send(withRawField({ next: String(next), has_more: more }, 'data', data) as never);
    },
  );

  app.get(
    '/events/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'getEvent',
        summary: 'Read an event',
        params: Type.Object({ id: Type.String() }),
        response: { 200: EventView },
      },
    },
    async (request, reply) => {
      const viewer = accountIfAny(request);
      return reply
        .type('application/json; charset=utf-8')
        .send(render(await requireEvent(services, request.params.id, viewer), viewer) as never);
    },
  );

  app.delete(
    '/events/:id/payload',
    {
      config: { access: ['admin', 'manage'] },
      schema: {
        tags,
        operationId: 'erasePayload',
        summary: "Erase an event's payload from every store; it is not sent again",
        params: Type.Object({ id: Type.String() }),
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      // A call on behalf of one account reaches only that account's events.
      const named = namedUserId(request);
      if (named !== undefined) await requireEvent(services, request.params.id, await requireAccount(services, named));
      await erasePayload(services, request.params.id);
      return reply.code(204).send(null);
    },
  );
};
