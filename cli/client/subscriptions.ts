import type { Subscription } from '../../client/index.js';

export function isFailing(subscription: Subscription): boolean {
  return !subscription.is_active || subscription.failure_count > 0;
}

export function stateOf(subscription: Subscription): string {
  if (!subscription.is_active) return `inactive (${subscription.deactivation_reason})`;
  return isFailing(subscription) ? `failing (${subscription.failure_count})` : 'active';
}
