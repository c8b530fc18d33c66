import Type, { type Static } from 'typebox';
import { END_OF_LOG, positionBefore, type StoredEvent, timeOfPosition } from '../../src/domain/event.js';
import type { EventQuery } from '../../src/domain/history.js';
import { withRawField } from '../../src/domain/message.js';
import { matchesPattern } from '../../src/domain/pattern.js';
import { isoTime } from '../../src/domain/units.js';
import { erasePayload, walkEvents } from '../../src/operations/events.js';
import type { Services } from '../../src/services.js';
import { accountOf, type Routes } from '../core/types.js';
import { badField } from './errors.js';
import { nativeId, requireMessage, svixId } from './ids.js';
import { badIterator, type Item, listQuery, sendJson, sendList, type Walk, walkOf } from './iterators.js';
import { appParams, messageParams, ofApplication, ofApplicationByBackend, timeOf } from './schemas.js';

export type Message = Pick<StoredEvent, 'id' | 'position' | 'type' | 'payload' | 'channels' | 'ownId' | 'erased'>;

const NO_CONTENT = Buffer.from('{}');
const EXPIRED = Buffer.from('{"expired":true}');

export const contentQuery = { with_content: Type.Optional(Type.Boolean()) };
export const messageQuery = {
  ...listQuery,
  ...contentQuery,
  channel: Type.Optional(Type.String()),
  tag: Type.Optional(Type.String()),
  before: Type.Optional(Type.String()),
  after: Type.Optional(Type.String()),
  // The SDKs either join the types with commas or repeat the name.
  event_types: Type.Optional(Type.Unsafe<string | string[]>({ type: ['array', 'string'], items: { type: 'string' } })),
};
const MessageQuery = Type.Object(messageQuery);

export interface MessageFilter extends Pick<EventQuery, 'patterns' | 'channel'> {
  /** Times in ms, both inclusive. */
  since: number | undefined;
  until: number | undefined;
}

export function filterOf({
  channel,
  tag,
  before,
  after,
  event_types: types,
}: Static<typeof MessageQuery>): MessageFilter {
  if (tag) throw badField('tag', "is a feature of Svix's cloud: Hooklane keeps no tags", 'query');
  const [from, to] = [timeOf(after, 'after', 'query'), timeOf(before, 'before', 'query')];
  return {
    patterns: types ? String(types).split(',') : undefined,
    channel: channel || undefined,
    since: from === undefined ? undefined : from + 1,
    until: to === undefined ? undefined : to - 1,
  };
}

export function passes(
  { type, channels }: Pick<Message, 'type' | 'channels'>,
  { patterns, channel }: MessageFilter,
): boolean {
  const hasChannel = channel === undefined || Boolean(channels?.includes(channel));
  return hasChannel && (patterns?.some((pattern) => matchesPattern(pattern, type)) ?? true);
}

export function eventQueryOf(
  { store }: Services,
  walk: Walk,
  { since, until, ...selection }: MessageFilter,
): EventQuery {
  const from = walk.from === undefined ? undefined : store.log.positionOf(nativeId('evt', walk.from));
  if (walk.from !== undefined && !from) throw badIterator();
  let after = positionBefore(since ?? 0);
  let through = until === undefined ? END_OF_LOG : positionBefore(until + 1);
  if (from && walk.descending) through = Math.min(through, from - 1);
  else if (from) after = Math.max(after, from);
  return { ...selection, after, through, count: walk.count, newestFirst: walk.descending };
}

/** Written by hand around the payload, which a serializer would parse. */
export function messageView(message: Message, withContent = true, more?: object): Buffer {
  const fields = {
    id: svixId(message.id),
    eventType: message.type,
    eventId: message.ownId ?? null,
    channels: message.channels ?? null,
    timestamp: isoTime(timeOfPosition(message.position)),
    ...more,
  };
  if (!withContent) return withRawField(fields, 'payload', NO_CONTENT);
  return withRawField(fields, 'payload', message.erased ? EXPIRED : message.payload);
}

export const messageRoutes: Routes = async (app, { services }) => {
  app.get(
    '/app/:app/msg',
    { config: ofApplication, schema: { params: appParams, querystring: MessageQuery } },
    async (request, reply) => {
      const walk = walkOf(request.query, 'descending');
      const query = { ...eventQueryOf(services, walk, filterOf(request.query)), viewer: accountOf(request) };
      async function* items(): AsyncGenerator<Item> {
        for await (const event of walkEvents(services, query))
          yield { id: svixId(event.id), view: messageView(event, request.query.with_content) };
      }
      return sendList(reply, walk, items());
    },
  );

  app.get(
    '/app/:app/msg/:msg',
    { config: ofApplication, schema: { params: messageParams, querystring: Type.Object(contentQuery) } },
    async (request, reply) => {
      const message = await requireMessage(services, accountOf(request), request.params.msg);
      return sendJson(reply, messageView(message, request.query.with_content));
    },
  );

  app.delete(
    '/app/:app/msg/:msg/content',
    { config: ofApplicationByBackend, schema: { params: messageParams } },
    async (request, reply) => {
      await erasePayload(services, (await requireMessage(services, accountOf(request), request.params.msg)).id);
      return reply.code(204).send();
    },
  );
};
