/** The indexes of a shard's subscriptions. */
export const SUBSCRIPTION_KEYS = {
  account_subscriptions: 'account-subscriptions:',
  account_urls: 'account-urls:',
  subscriptions: 'subscriptions',
  routes: 'routes:',
  wildcards: 'wildcards',
  route_changes: 'route-changes',
} as const;
