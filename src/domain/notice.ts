import { RESERVED_PREFIX } from './event.js';
import type { DeactivationReason } from './health.js';
import { isoTime } from './units.js';

/** News about a subscription for its account. It holds the callback's origin only: a path or query may be a secret. */
export interface Notice {
  id: string;
  kind: 'failing' | 'deactivated';
  time: number;
  userId: string;
  subscriptionId: string;
  origin: string;
  failureCount: number;
  maxFailures: number;
  lastStatus: number | null;
  reason: DeactivationReason | null;
}

const REASONS: Record<DeactivationReason, string> = {
  too_many_failures: 'it kept failing',
  gone: 'it answered 410 Gone',
  ordered_delivery_failed: 'an event of this ordered subscription used up its retries',
  manual: 'it was switched off',
};

export function noticeEvent(notice: Notice): { type: string; payload: Buffer; audience: string[] } {
  const payload = {
    subscription_id: notice.subscriptionId,
    origin: notice.origin,
    failure_count: notice.failureCount,
    max_failures: notice.maxFailures,
    last_status_code: notice.lastStatus,
    deactivation_reason: notice.reason,
    time: isoTime(notice.time),
  };
  const type = `${RESERVED_PREFIX}subscription.${notice.kind}`;
  return { type, payload: Buffer.from(JSON.stringify(payload)), audience: [notice.userId] };
}

export function noticeMail(notice: Notice, publicUrl: string): { subject: string; text: string } {
  const { subscriptionId, origin, failureCount, maxFailures, reason } = notice;
  const url = `${publicUrl}/webhooks/subscriptions/${subscriptionId}`;
  const token = '-H "Authorization: Bearer $ACCOUNT_TOKEN"';
  const lastAnswer = notice.lastStatus
    ? `The last answer was HTTP ${notice.lastStatus}.`
    : 'The last attempt got no answer.';
  const attempts = `To see what went wrong:\n\n  curl ${token} ${url}/attempts`;
  const paragraphs = reason
    ? [
        `Subscription ${subscriptionId} to ${origin} was deactivated because ${REASONS[reason]}. ${lastAnswer}`,
        attempts,
        'Its events wait for as long as they are retained. To reactivate it and have them delivered:',
        `  curl -X PATCH ${token} -d '{"is_active": true}' ${url}`,
        'Add "skip_backlog": true to start from now instead.',
      ]
    : [
        `Deliveries of subscription ${subscriptionId} to ${origin} are failing. ${lastAnswer}`,
        `Its failure count is ${failureCount}. It is switched off when the count exceeds ${maxFailures}; one success resets it.`,
        attempts,
      ];
  const subject = `Webhook subscription ${subscriptionId} ${reason ? 'was deactivated' : 'is failing'}`;
  return { subject, text: `${paragraphs.join('\n\n')}\n` };
}
