import { randomUUID } from 'node:crypto';
import Type, { type Static } from 'typebox';
import { Problem } from '../../src/domain/errors.js';
import { validTraceparent } from '../../src/domain/event.js';
import { JsonSlicer } from '../../src/domain/json-slicer.js';
import { eventsById } from '../../src/operations/events.js';
import { type Addressee, eventSender } from '../../src/operations/send.js';
import type { Submission } from '../../src/store/log/intake.js';
import type { Routes } from '../core/types.js';
import { ApplicationIn, requireOrCreateApplication } from './applications.js';
import { badField, conflict } from './errors.js';
import { idempotencyKeyOf } from './idempotency.js';
import { sendJson } from './iterators.js';
import { contentQuery, type Message, messageView } from './messages.js';
import { appParams, byBackend, Channels, Maybe, TextPairs, TypeName, Uid } from './schemas.js';

const MessageIn = Type.Object({
  eventType: TypeName,
  payload: Type.Unsafe<Buffer>({}),
  eventId: Maybe(Uid),
  channels: Maybe(Channels(5)),
  application: Maybe(ApplicationIn),
  deliverAt: Type.Optional(Type.Unknown()),
  transformationsParams: Maybe(Type.Object({ rawPayload: Maybe(Type.String()), headers: Maybe(TextPairs) })),
});
const OPEN_OBJECT = 0x7b;

/** The payload, which may also be called `data`, stays the bytes that were sent. Unknown fields are not even parsed. */
function decodeMessage(bytes: Buffer): object {
  const slicer = new JsonSlicer(bytes);
  if (slicer.atEnd()) return {};
  const members = slicer.members();
  slicer.expectEnd();
  const body: Record<string, unknown> = { payload: members.get('payload') ?? members.get('data') };
  for (const [name, value] of members) {
    if (name !== 'payload' && Object.hasOwn(MessageIn.properties, name)) body[name] = JSON.parse(value.toString());
  }
  return body;
}

function contentOf({
  payload,
  deliverAt,
  transformationsParams,
}: Static<typeof MessageIn>): Pick<Submission, 'payload' | 'isText'> {
  if (deliverAt) throw badField('deliverAt', 'is not supported: Hooklane sends every message at once');
  for (const [name, value] of Object.entries(transformationsParams?.headers ?? {})) {
    if (!/^content-type:application\/json(; ?charset=utf-8)?$/i.test(`${name}:${value}`))
      throw badField(
        'transformationsParams.headers',
        'is not supported: a message is sent as application/json, with the headers of its endpoint',
      );
  }
  const text = transformationsParams?.rawPayload;
  if (typeof text === 'string') return { payload: Buffer.from(JSON.stringify(text)), isText: true };
  if (payload[0] !== OPEN_OBJECT) throw badField('payload', 'must be an object');
  return { payload };
}

/**
 * One key of the log does for both of Svix's rules, and no answer is stored. With an eventId, that is the key and the
 * idempotency-key is what a repeat must match: the same one is played back, and another is a conflict.
 */
function identityOf(
  { userId, createdAt }: Addressee,
  eventId: string | undefined,
  key: string | undefined,
): Pick<Submission, 'idempotencyKey' | 'batchDigest'> {
  const scope = `svix\n${userId}\n${createdAt}\n`;
  if (eventId) return { idempotencyKey: `${scope}event\n${eventId}`, batchDigest: key ?? randomUUID() };
  return key === undefined ? {} : { idempotencyKey: `${scope}key\n${key}`, batchDigest: 'any body' };
}

function asEventIdConflict(error: unknown): never {
  const isRepeat = error instanceof Problem && error.code === 'idempotency_conflict';
  throw isRepeat ? conflict('The application has a message with this eventId already.') : error;
}

export const sendRoute: Routes = async (app, { services }) => {
  const { store, settings } = services;
  const send = eventSender(services);
  const bodyRule = { maxBytes: settings.maxBodyBytes, limitName: 'WEBHOOK_MAX_BODY', decode: decodeMessage };

  app.post(
    '/app/:app/msg',
    {
      config: { ...byBackend, bodyRule },
      schema: { params: appParams, querystring: Type.Object(contentQuery), body: MessageIn },
    },
    async (request, reply) => {
      const { body, params } = request;
      const { payload, isText } = contentOf(body);
      const [type, channels, ownId] = [body.eventType, body.channels ?? undefined, body.eventId ?? undefined];
      const traceparent = validTraceparent(request.headers.traceparent);
      // Svix takes the same content twice, so without a key one is made up that gets it past the md5 window.
      const key = idempotencyKeyOf(request) ?? (settings.dedupWindowMs > 0 ? randomUUID() : undefined);
      const { position, duplicate } = await send(
        params.app,
        () => requireOrCreateApplication(services, params.app, body.application),
        (to) => ({
          type,
          payload,
          isText,
          channels,
          ownId,
          traceparent,
          audience: [to.userId],
          ...identityOf(to, ownId, key),
        }),
      ).catch(asEventIdConflict);
      const id = store.log.idOf(position);
      const first = duplicate ? (await eventsById(services, [id], (stored) => stored)).get(id) : undefined;
      const message: Message = first ?? { id, position, type, payload, channels, ownId };
      return sendJson(reply.code(202), messageView(message, request.query.with_content));
    },
  );
};
