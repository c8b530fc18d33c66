import { createHash } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import Type, { type Static } from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { timeOfPosition, validTraceparent } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { isoTime } from '../../src/domain/units.js';
import { requireAccount } from '../../src/operations/accounts.js';
import { acceptEvents, eventCounter } from '../../src/operations/trigger.js';
import type { EventLog } from '../../src/store/log/event-log.js';
import type { Receipt, Submission } from '../../src/store/log/intake.js';
import { decodeBatch, decodeObject, itemLabel } from '../core/decode-body.js';
import { headerText, namedUserId } from '../core/request-headers.js';
import type { Routes } from '../core/types.js';
import { Channels, Closed, EventName, Nullable, Time, UserId } from '../schemas/common.js';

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
  broadcast: Type.Optional(
    Type.Boolean({ description: 'The event is for every account. A manage token must say so, or name accounts.' }),
  ),
  channels: Type.Optional(Channels),
};
const Trigger = Closed(triggerFields);
const BatchItem = Closed({
  ...triggerFields,
  idempotency_key: Type.Optional(Nullable(Type.String({ minLength: 1, maxLength: limits.idempotencyKey }))),
});
const headers = Type.Object({
  'idempotency-key': Type.Optional(
    Type.String({ description: 'Up to 255 characters, kept 24 hours. A repeat is a duplicate.' }),
  ),
  'hooklane-account': Type.Optional(
    Type.String({ description: 'The `user_id`, percent-encoded, of the one account that may see the events.' }),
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

/** Read as UTF-8, the key is the same as in a batch item. */
function headerKey({ headers }: FastifyRequest): string | undefined {
  const header = headers['idempotency-key'];
  if (!header) return undefined;
  const key = headerText(header);
  if ([...key].length > limits.idempotencyKey)
    throw invalid(`Idempotency-Key is over the limit of ${limits.idempotencyKey} characters.`);
  return key;
}

/** The first item without a key takes the header's own, so any other request with that key meets it and conflicts. */
function coverWithKey(events: Submission[], key: string): void {
  const whole = createHash('sha256');
  for (const { type, payload, audience, idempotencyKey, channels } of events) {
    whole.update(JSON.stringify([type, audience, idempotencyKey, payload.length, ...(channels ?? [])])).update(payload);
  }
  const batchDigest = whole.digest('hex');
  for (const [index, event] of events.filter(({ idempotencyKey }) => idempotencyKey === undefined).entries()) {
    Object.assign(event, { idempotencyKey: index === 0 ? key : `${key}\n${index}`, batchDigest });
  }
}

function audienceFault(
  { accounts, broadcast }: Static<typeof Trigger>,
  named: string | undefined,
  { hooklaneCaller: caller }: FastifyRequest,
): string | undefined {
  if (named !== undefined && accounts && (accounts.length === 0 || accounts.some((userId) => userId !== named)))
    return 'accounts differs from the Hooklane-Account header. Give one of them.';
  if (accounts || named !== undefined)
    return broadcast ? 'broadcast cannot go with accounts or Hooklane-Account. Give one of them.' : undefined;
  return (broadcast ?? caller?.role !== 'manage')
    ? undefined
    : 'Say who the event is for: give accounts, the Hooklane-Account header, or "broadcast": true for every account.';
}

function submissionsOf(items: Static<typeof BatchItem>[], request: FastifyRequest, named?: string): Submission[] {
  const traceparent = validTraceparent(request.headers.traceparent);
  return items.map((item, index) => {
    const fault = audienceFault(item, named, request);
    if (fault) throw invalid(itemLabel(request.body, index) + fault);
    return {
      type: item.event,
      payload: item.payload,
      audience: named === undefined ? item.accounts : [named],
      channels: item.channels?.length ? [...new Set(item.channels)].sort() : undefined,
      traceparent,
      idempotencyKey: item.idempotency_key ?? undefined,
    };
  });
}

export const triggerRoutes: Routes = async (app, { services }) => {
  const { store, settings } = services;
  eventCounter(services);
  const { maxBodyBytes } = settings;

  /** A trigger token is not told which accounts exist. */
  async function checkNamed(request: FastifyRequest, userId: string): Promise<void> {
    if (request.hooklaneCaller?.role === 'manage') await requireAccount(services, userId);
  }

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
        body: Trigger,
        response: {
          202: ReceiptView,
          200: Type.Object(receiptFields, { description: 'A duplicate: the fields are those of the first event.' }),
        },
      },
    },
    async (request, reply) => {
      const named = namedUserId(request);
      const [event] = submissionsOf([request.body], request, named) as [Submission];
      event.idempotencyKey = headerKey(request);
      if (named !== undefined) await checkNamed(request, named);
      const [receipt] = (await acceptEvents(services, [event])) as [Receipt];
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
      const named = namedUserId(request);
      const events = submissionsOf(request.body, request, named);
      if (named !== undefined) await checkNamed(request, named);
      const batchKey = headerKey(request);
      if (batchKey) coverWithKey(events, batchKey);
      const receipts = await acceptEvents(services, events, (index) => itemLabel(request.body, index));
      const data = receipts.map((receipt) => receiptView(receipt, store.log));
      return reply.code(202).send({ data });
    },
  );
};
