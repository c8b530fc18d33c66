import { RESERVED_PREFIX } from './event.js';
import type { DeactivationReason } from './health.js';
import { isoTime } from './units.js';

interface AboutSubscription {
  id: string;
  time: number;
  userId: string;
  subscriptionId: string;
  /** Only the callback's origin: a path or query may be a secret. Scripts cannot read it, and leave it out. */
  origin?: string | undefined;
}

export interface HealthNotice extends AboutSubscription {
  kind: 'failing' | 'deactivated';
  failureCount: number;
  maxFailures: number;
  lastStatus: number | null;
  reason: DeactivationReason | null;
}

export interface PlainNotice extends AboutSubscription {
  kind: 'created' | 'deleted' | 'recovered';
}

/** Stands for all that happened since the last notice of its kind for the subscription. */
export interface Tally extends AboutSubscription {
  kind: 'changed' | 'delivery_failed' | 'expired';
  count: number;
  /** The latest event among those counted. */
  eventId?: string | undefined;
  /** When it entered the outbox. Successive tallies share an id, and differ in this. */
  releasedAt?: number;
}

/** News about a subscription. */
export type Notice = HealthNotice | PlainNotice | Tally;

/** The least time between two notices of a kind for one subscription. */
export const TALLY_PAUSES_MS: Record<Tally['kind'], number> = {
  changed: 1000,
  delivery_failed: 60_000,
  expired: 60_000,
};

/** Each kind's event type, and whether the subscription's account hears of it as well as the notice account. */
export const NOTICE_KINDS: Record<Notice['kind'], { type: string; forOwner: boolean }> = {
  failing: { type: 'subscription.failing', forOwner: true },
  deactivated: { type: 'subscription.deactivated', forOwner: true },
  expired: { type: 'delivery.expired', forOwner: true },
  created: { type: 'subscription.created', forOwner: false },
  changed: { type: 'subscription.changed', forOwner: false },
  deleted: { type: 'subscription.deleted', forOwner: false },
  recovered: { type: 'subscription.recovered', forOwner: false },
  delivery_failed: { type: 'delivery.failed', forOwner: false },
};

export function isHealthNotice(notice: Notice): notice is HealthNotice {
  return notice.kind === 'failing' || notice.kind === 'deactivated';
}

function detailsOf(notice: Notice): object {
  if ('count' in notice) return { count: notice.count, event_id: notice.eventId };
  if (!isHealthNotice(notice)) return {};
  return {
    failure_count: notice.failureCount,
    max_failures: notice.maxFailures,
    last_status_code: notice.lastStatus,
    deactivation_reason: notice.reason,
  };
}

export function noticeEvent(notice: Notice): { type: string; payload: Buffer; idempotencyKey: string } {
  const payload = {
    user_id: notice.userId,
    subscription_id: notice.subscriptionId,
    origin: notice.origin ?? null,
    ...detailsOf(notice),
    time: isoTime(notice.time),
  };
  return {
    type: RESERVED_PREFIX + NOTICE_KINDS[notice.kind].type,
    payload: Buffer.from(JSON.stringify(payload)),
    idempotencyKey: 'releasedAt' in notice ? `${notice.id} ${notice.releasedAt}` : notice.id,
  };
}
