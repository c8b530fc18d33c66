import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { maySee, positionBefore, type StoredEvent, timeOfPosition, type Viewer } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { rawArray, withRawField } from '../../src/domain/message.js';
import { matchesPattern } from '../../src/domain/pattern.js';
import { isoTime, parseDuration } from '../../src/domain/units.js';
import { requireEvent } from '../../src/operations/events.js';
import type { FeedPage, FeedRequest } from '../../src/store/log/event-feed.js';
import { recheckToken } from '../core/token-recheck.js';
import { accountIfAny, type Routes } from '../core/types.js';
import {
  Closed,
  EventPattern,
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
    payload: Type.Unknown({ description: "The producer's own bytes." }),
  },
  { description: 'The event.' },
);

const EventPage = Type.Object(
  {
    data: Type.Array(EventView),
    next: Type.String({ description: 'Where to resume. It is given on an empty page too.' }),
    has_more: Type.Boolean({
      description: 'Whether to ask again at once. A page can be short, or empty, before the end.',
    }),
  },
  { description: 'One page of events.' },
);

const eventsQuery = Closed({
  ...numberedPageQuery,
  event: Type.Optional(EventPattern),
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
    const { position, type, md5, traceparent, audience = null } = event;
    const fields = {
      id: event.id,
      event: type,
      time: isoTime(timeOfPosition(position)),
      source: settings.source,
      md5,
      traceparent,
    };
    return withRawField(viewer ? fields : { ...fields, accounts: audience }, 'payload', event.payload);
  }

  async function longPoll(request: FeedRequest, waitMs: number, reply: FastifyReply): Promise<FeedPage> {
    const poll = new AbortController();
    const timer = setTimeout(() => poll.abort(), waitMs);
    reply.raw.once('close', () => poll.abort());
    polls.add(poll);
    return store.feed.nextPage(request, poll.signal).finally(() => {
      clearTimeout(timer);
      polls.delete(poll);
    });
  }

  async function startOf(since: string | undefined): Promise<number> {
    if (since === 'now') return (await store.log.end()).position;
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
      const { event: pattern = '*', since, wait, order } = request.query;
      const { limit, cursor } = pageRequest(request.query);
      const viewer = accountIfAny(request);
      const waitMs = waitMsOf(wait);
      const newestFirst = order === 'desc';
      if (waitMs > 0 && newestFirst) throw invalid('wait cannot go with order=desc.');

      // `now` has moved on by the second page, so there the cursor alone says where to go on.
      const start = await startOf(cursor && since === 'now' ? undefined : since);
      const range = newestFirst
        ? { after: start, before: cursor ? Number(cursor) : undefined }
        : { after: Math.max(start, Number(cursor ?? 0)) };
      const wanted = (event: StoredEvent): boolean =>
        matchesPattern(pattern, event.type) && (!viewer || maySee(viewer, event));
      const feed = { ...range, newestFirst, limit, wanted };
      const { events, reached, more } = await (waitMs > 0 ? longPoll(feed, waitMs, reply) : store.feed.page(feed));
      if (waitMs > 0 && events.length > 0) await recheckToken(request, store.accounts);
      const data = rawArray(events.map((event) => render(event, viewer)));
      return reply
        .type('application/json; charset=utf-8')
        .send(withRawField({ next: String(reached), has_more: more }, 'data', data) as never);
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
};
