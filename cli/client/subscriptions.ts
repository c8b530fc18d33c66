/** The fields of the API's subscription that the commands show. */
export interface SubscriptionView {
  id: string;
  user_id: string;
  event: string;
  url: string;
  is_active: boolean;
  deactivation_reason: string | null;
  failure_count: number;
  backlog: number;
  failed_count: number;
  last_error: string | null;
}

export function isFailing(subscription: SubscriptionView): boolean {
  return !subscription.is_active || subscription.failure_count > 0;
}

export function stateOf(subscription: SubscriptionView): string {
  if (!subscription.is_active) return `inactive (${subscription.deactivation_reason})`;
  return isFailing(subscription) ? `failing (${subscription.failure_count})` : 'active';
}
