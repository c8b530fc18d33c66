import Type, { type Static } from 'typebox';
import { limits } from '../../src/domain/limits.js';
import type { CallbackAuth, Subscription } from '../../src/domain/subscription.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { Closed, Nullable, Time } from './common.js';

const Credential = (minLength: number) => Type.String({ minLength, maxLength: 4096 });

export const Url = Type.String({
  maxLength: limits.url,
  description: 'The callback. Credentials in it become basic `auth`.',
});
export const Secret = Type.String({
  maxLength: 200,
  description: 'A signing secret: `whsec_` and 24 to 64 bytes in base64.',
});
export const subscriptionParams = Type.Object({ id: Type.String() });

const Auth = Type.Unsafe<CallbackAuth>({
  type: 'object',
  description: 'How Hooklane authenticates to the callback.',
  discriminator: { propertyName: 'type' },
  oneOf: [
    Closed({
      type: Type.Literal('bearer'),
      token: Type.String({
        maxLength: 8192,
        pattern: '^[\\x21-\\x7e]+$',
        'x-expects': 'printable ASCII without spaces',
      }),
    }),
    Closed({ type: Type.Literal('basic'), username: Credential(0), password: Credential(0) }),
    Closed({
      type: Type.Literal('oauth2'),
      token_url: Type.String({ maxLength: limits.url }),
      client_id: Credential(1),
      client_secret: Credential(1),
      scope: Type.Optional(Credential(0)),
    }),
  ],
});

const Filter = Type.Unsafe<Record<string, unknown>>({
  type: 'object',
  description: 'Conditions on the payload by dotted path, all of which must hold.',
  examples: [{ amount: { $gte: 100 } }],
});
const Headers = Type.Unsafe<Record<string, string>>({
  type: 'object',
  additionalProperties: { type: 'string' },
  description: 'Extra request headers.',
});
const Ordered = Type.Boolean({ description: 'Deliver in the order accepted, one request at a time.' });
const Concurrency = Type.Integer({
  minimum: 1,
  maximum: limits.concurrency,
  description: 'Most requests in flight, over all workers; 16 by default.',
});
const RateLimit = Type.Number({
  minimum: 0.001,
  maximum: limits.rateLimit,
  description: 'Most requests a second, over all workers.',
});
const BatchSize = Type.Integer({
  minimum: 1,
  maximum: limits.batchSize,
  description: 'Over 1, the body is an array of up to this many events.',
});
const Format = Type.Enum(['envelope', 'raw', 'cloudevents'], {
  description: 'The shape of the body; `envelope` by default.',
});
const Description = Type.String({ maxLength: limits.description });

/** Null puts an option back to its default. */
export const optionFields = {
  auth: Type.Optional(Nullable(Auth)),
  headers: Type.Optional(Nullable(Headers)),
  secret: Type.Optional(Secret),
  filter: Type.Optional(Nullable(Filter)),
  ordered: Type.Optional(Nullable(Ordered)),
  concurrency: Type.Optional(Nullable(Concurrency)),
  rate_limit: Type.Optional(Nullable(RateLimit)),
  batch_size: Type.Optional(Nullable(BatchSize)),
  format: Type.Optional(Nullable(Format)),
  description: Type.Optional(Nullable(Description)),
};

export const subscriptionFields = {
  id: Type.String(),
  user_id: Type.String(),
  event: Type.String(),
  url: Type.String(),
  is_active: Type.Boolean(),
  failure_count: Type.Integer(),
  created_at: Time,
  deactivated_at: Nullable(Time),
  deactivation_reason: Nullable(Type.Enum(['too_many_failures', 'gone', 'ordered_delivery_failed', 'manual'])),
  auth: Nullable(Type.Object({ type: Type.Enum(['bearer', 'basic', 'oauth2']) })),
  header_names: Type.Array(Type.String()),
  filter: Nullable(Filter),
  ordered: Ordered,
  concurrency: Concurrency,
  rate_limit: Nullable(RateLimit),
  batch_size: BatchSize,
  format: Format,
  description: Nullable(Description),
  backlog: Type.Integer({ description: 'Deliveries that are pending or retrying.' }),
  retrying_count: Type.Integer(),
  failed_count: Type.Integer({ description: 'Deliveries that used up their schedule.' }),
  expired_count: Type.Integer({ description: 'Deliveries that retention removed before they succeeded.' }),
  oldest_waiting_at: Nullable(Time),
  paused_until: Nullable(
    Type.String({ format: 'date-time', description: 'The end of a `Retry-After` wait, or the next probe.' }),
  ),
  last_success_at: Nullable(Time),
  last_failure_at: Nullable(Time),
  last_error: Nullable(Type.String()),
};

export const SubscriptionView = Type.Object(subscriptionFields, {
  description: 'The subscription, without its credentials.',
});

export function subscriptionView(subscription: Subscription): Static<typeof SubscriptionView> {
  const { callback, health } = subscription;
  const pausedUntil = Math.max(health.probeAt, health.throttledUntil);
  return {
    id: subscription.id,
    user_id: subscription.userId,
    event: subscription.event,
    url: callback.url,
    is_active: subscription.active,
    failure_count: health.failureCount,
    created_at: isoTime(subscription.createdAt),
    deactivated_at: isoTimeOrNull(subscription.deactivatedAt),
    deactivation_reason: subscription.deactivationReason,
    auth: callback.auth && { type: callback.auth.type },
    header_names: Object.keys(callback.headers),
    ...subscription.options,
    backlog: subscription.backlog,
    retrying_count: subscription.retryingCount,
    failed_count: subscription.failedCount,
    expired_count: subscription.expiredCount,
    oldest_waiting_at: isoTimeOrNull(subscription.oldestWaiting),
    paused_until: subscription.active && pausedUntil > Date.now() ? isoTime(pausedUntil) : null,
    last_success_at: isoTimeOrNull(subscription.lastSuccessAt),
    last_failure_at: isoTimeOrNull(subscription.lastFailureAt),
    last_error: subscription.lastError,
  };
}
