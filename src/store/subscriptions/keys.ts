/** The indexes of a shard's subscriptions. */
export const SUBSCRIPTION_KEYS = {
  account_subscriptions: 'account-subscriptions:',
  account_urls: 'account-urls:',
  subscriptions: 'subscriptions',
  routes: 'routes:',
  route_log: 'route-log',
  // Only format 1 wrote these two. They go at the first change of a route.
  wildcards: 'wildcards',
  route_changes: 'route-changes',
} as const;
