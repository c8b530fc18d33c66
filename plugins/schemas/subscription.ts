import Type, { type Static } from 'typebox';
import type { Subscription } from '../../src/domain/subscription.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { Channels, EventPattern, Metadata, Nullable, Time } from './common.js';
import { optionsView, optionViewFields } from './options.js';

export const subscriptionParams = Type.Object({ id: Type.String() });

/** Null puts a field back to none. */
export const selectionFields = {
  events: Type.Optional(
    Type.Array(EventPattern, {
      minItems: 1,
      maxItems: 100,
      description: 'Types and patterns. An event that matches several is delivered once.',
    }),
  ),
  channels: Type.Optional(Nullable(Channels)),
  metadata: Type.Optional(Nullable(Metadata)),
};

export const subscriptionFields = {
  id: Type.String(),
  user_id: Type.String(),
  event: Type.String({ description: 'The first of `events`.' }),
  events: Type.Array(Type.String()),
  channels: Type.Array(Type.String(), { description: 'With some, it gets only the events that share one.' }),
  metadata: Metadata,
  url: Type.String(),
  is_active: Type.Boolean(),
  failure_count: Type.Integer(),
  created_at: Time,
  updated_at: Time,
  deactivated_at: Nullable(Time),
  deactivation_reason: Nullable(Type.Enum(['too_many_failures', 'gone', 'ordered_delivery_failed', 'manual'])),
  ...optionViewFields,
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
    events: subscription.events,
    channels: subscription.channels,
    metadata: subscription.metadata,
    url: callback.url,
    is_active: subscription.active,
    failure_count: health.failureCount,
    created_at: isoTime(subscription.createdAt),
    updated_at: isoTime(subscription.updatedAt),
    deactivated_at: isoTimeOrNull(subscription.deactivatedAt),
    deactivation_reason: subscription.deactivationReason,
    ...optionsView(subscription),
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
