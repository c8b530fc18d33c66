import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import Type, { type Static } from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { timeOfPosition, validTraceparent } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { isoTime } from '../../src/domain/units.js';
import { acceptEvents, eventCounter } from '../../src/operations/trigger.js';
import type { EventLog } from '../../src/store/log/event-log.js';
import type { Receipt, Submission } from '../../src/store/log/intake.js';
import { decodeBatch, decodeObject, itemLabel } from '../core/decode-body.js';
import type { Routes } from '../core/types.js';
import { Closed, EventName, Nullable, Time, UserId } from '../schemas/common.js';

const tags = ['Events'];

const triggerFields = {
  event: EventName,
  payload: Type.Unsafe<Buffer>({
    description: 'Any JSON value. It is delivered byte for byte.',
    examples: [{ amount: 120 }],
  }),
  accounts: Type.Optional(
    Type.Array(UserId, {
      maxItems: limits.audience,
      description: 'The `user_id`s that may see the event. Without it, every account may.',
    }),
  ),
};
const BatchItem = Closed({
  ...triggerFields,
  idempotency_key: Type.Optional(Nullable(Type.String({ minLength: 1, maxLength: limits.idempotencyKey }))),
});
const headers = Type.Object({
  'idempotency-key': Type.Optional(
    Type.String({ description: 'Up to 255 characters, kept 24 hours. A repeat is a duplicate.' }),
  ),
  traceparent: Type.Optional(Type.String({ description: 'W3C trace context, passed on to the deliveries.' })),
});
const receiptFields = {
  id: Type.String(),
  event: Type.String(),
  time: Time,
  md5: Type.String(),
  duplicate: Type.Boolean(),
};
const ReceiptView = Type.Object(receiptFields, { description: 'The event is stored.' });

function receiptView({ position, type, md5, duplicate }: Receipt, log: EventLog): Static<typeof ReceiptView> {
  return { id: log.idOf(position), event: type, time: isoTime(timeOfPosition(position)), md5, duplicate };
}

/** Node reads header bytes as Latin-1. Read as UTF-8, the key is the same as in a batch item. */
function headerKey({ headers }: FastifyRequest): string | undefined {
  const header = headers['idempotency-key'];
  if (!header) return undefined;
  const bytes = Buffer.from(String(header), 'latin1');
  const key = isUtf8(bytes) ? bytes.toString() : String(header);
  if ([...key].length > limits.idempotencyKey)
    throw invalid(`Idempotency-Key is over the limit of ${limits.idempotencyKey} characters.`);
  return key;
}

/** The first item without a key takes the header's own, so any other request with that key meets it and conflicts. */
function coverWithKey(events: Submission[], key: string): void {
  const whole = createHash('sha256');
  for (const { type, payload, audience, idempotencyKey } of events) {
    whole.update(JSON.stringify([type, audience, idempotencyKey, payload.length])).update(payload);
  }
  const batchDigest = whole.digest('hex');
  for (const [index, event] of events.filter(({ idempotencyKey }) => idempotencyKey === undefined).entries()) {
    Object.assign(event, { idempotencyKey: index === 0 ? key : `${key}\n${index}`, batchDigest });
  }
}

export const triggerRoutes: Routes = async (app, { services }) => {
  const { store, settings } = services;
  eventCounter(services);
  const { maxBodyBytes } = settings;

  app.post(
    '/trigger',
    {
      config: {
        access: ['trigger'],
        bodyRule: { maxBytes: maxBodyBytes, limitName: 'WEBHOOK_MAX_BODY', decode: decodeObject },
      },
      schema: {
        tags,
        operationId: 'trigger',
        summary: 'Trigger an event',
        headers,
        body: Closed(triggerFields),
        response: {
          202: ReceiptView,
          200: Type.Object(receiptFields, { description: 'A duplicate: the fields are those of the first event.' }),
        },
      },
    },
    async (request, reply) => {
      const { event: type, payload, accounts: audience } = request.body;
      const traceparent = validTraceparent(request.headers.traceparent);
      const [receipt] = (await acceptEvents(services, [
        { type, payload, audience, traceparent, idempotencyKey: headerKey(request) },
      ])) as [Receipt];
      reply.code(receipt.duplicate ? 200 : 202);
      return receiptView(receipt, store.log);
    },
  );

  app.post(
    '/trigger/batch',
    {
      config: {
        access: ['trigger'],
        bodyRule: {
          maxBytes: maxBodyBytes * limits.batchBodyFactor,
          limitName: `${limits.batchBodyFactor} times WEBHOOK_MAX_BODY`,
          decode: (bytes) => decodeBatch(bytes, maxBodyBytes),
        },
      },
      schema: {
        tags,
        operationId: 'triggerBatch',
        summary: 'Trigger up to 1,000 events, all or none',
        description:
          'The body is a JSON array or JSON Lines. An `Idempotency-Key` covers the items that have no key of their own.',
        headers,
        body: Type.Array(BatchItem, { minItems: 1, maxItems: limits.batchEvents }),
        response: {
          202: Type.Object({ data: Type.Array(ReceiptView) }, { description: 'All are stored, in the order sent.' }),
        },
      },
    },
    async (request, reply) => {
      const traceparent = validTraceparent(request.headers.traceparent);
      const events = request.body.map(({ event: type, payload, accounts: audience, idempotency_key: ownKey }) => {
        return { type, payload, audience, traceparent, idempotencyKey: ownKey ?? undefined };
      });
      const batchKey = headerKey(request);
      if (batchKey) coverWithKey(events, batchKey);
      const receipts = await acceptEvents(services, events, (index) => itemLabel(request.body, index));
      const data = receipts.map((receipt) => receiptView(receipt, store.log));
      return reply.code(202).send({ data });
    },
  );
};
