import type { DeactivationReason } from './health.js';
import type { HealthNotice } from './notice.js';

interface Mail {
  subject: string;
  text: string;
}

const REASONS: Record<DeactivationReason, string> = {
  too_many_failures: 'it kept failing',
  gone: 'it answered 410 Gone',
  ordered_delivery_failed: 'an event of this ordered subscription used up its retries',
  manual: 'it was switched off',
};

function lastAnswerOf({ lastStatus }: HealthNotice): string {
  return lastStatus ? `The last answer was HTTP ${lastStatus}.` : 'The last attempt got no answer.';
}

/** For an account that has a token of its own. */
export function noticeMail(notice: HealthNotice, publicUrl: string): Mail {
  const { subscriptionId, origin, failureCount, maxFailures, reason } = notice;
  const url = `${publicUrl}/webhooks/subscriptions/${subscriptionId}`;
  const token = '-H "Authorization: Bearer $ACCOUNT_TOKEN"';
  const lastAnswer = lastAnswerOf(notice);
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

/** For a product's customer, who has no token and knows only the portal and its words. */
export function customerMail(notice: HealthNotice, product: string | undefined): Mail {
  const { origin, reason } = notice;
  const state = reason ? 'was disabled' : 'is failing';
  const why = reason ? ` because ${REASONS[reason].replace('subscription', 'endpoint')}` : '';
  const paragraphs = [
    `Your webhook endpoint at ${origin} ${state}${why}. ${lastAnswerOf(notice)}`,
    reason
      ? 'Its events wait for as long as they are retained, and are delivered once you enable it again.'
      : 'Deliveries are being retried. If it keeps failing, it will be disabled.',
    `Your webhook settings${product ? ` in ${product}` : ''} show what went wrong.`,
  ];
  return { subject: `Your webhook endpoint at ${origin} ${state}`, text: `${paragraphs.join('\n\n')}\n` };
}
