import { Client } from '../client/client.js';
import { isFailing, type SubscriptionView } from '../client/subscriptions.js';
import type { ServiceOptions } from '../client/target.js';
import { fields } from '../output/table.js';
import { memoryUse, note, printResult } from '../output/terminal.js';

interface ServiceStatus {
  version: string;
  workers: number | null;
  accounts: number;
  subscriptions: number;
  failing_subscriptions: number;
  events_accepted: number;
  events_retained: number;
  backlog: number;
  unrouted_events: number;
  oldest_waiting_at: string | null;
  redis: { used_bytes: number; max_bytes: number | null; warnings: string[] };
  minutes: { succeeded: number; failed: number }[];
}

function sum<T>(items: T[], value: (item: T) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

async function serviceStatus(client: Client, options: ServiceOptions): Promise<void> {
  const status = await client.get<ServiceStatus>('/admin/status', { minutes: 60 });
  const { minutes, redis, oldest_waiting_at: oldest } = status;
  printResult(options, status, () =>
    fields({
      Service: `${client.url}, version ${status.version}`,
      Workers: status.workers ?? 'unknown',
      Accounts: status.accounts,
      Subscriptions: `${status.subscriptions}, ${status.failing_subscriptions} failing or inactive`,
      Events: `${status.events_accepted} accepted, ${status.events_retained} retained, ${status.unrouted_events} not yet routed`,
      Backlog: `${status.backlog}${oldest ? `, the oldest from ${oldest}` : ''}`,
      'Attempts, last hour': `${sum(minutes, (m) => m.succeeded)} succeeded, ${sum(minutes, (m) => m.failed)} failed`,
      'Redis memory': memoryUse(redis.used_bytes, redis.max_bytes),
    }),
  );
  if (status.workers === 0) note('Warning: No worker is running, so nothing is delivered. Start `hooklane worker`.');
  for (const warning of redis.warnings) note(`Warning: ${warning}`);
}

async function accountStatus(client: Client, options: ServiceOptions): Promise<void> {
  const { user_id } = await client.get<{ user_id: string }>('/account');
  const all = await client.all<SubscriptionView>('/subscriptions');
  const status = {
    user_id,
    subscriptions: all.length,
    failing_subscriptions: all.filter(isFailing).length,
    backlog: sum(all, (subscription) => subscription.backlog),
    failed_count: sum(all, (subscription) => subscription.failed_count),
  };
  printResult(options, status, () =>
    fields({
      Service: client.url,
      Account: user_id,
      Subscriptions: `${status.subscriptions}, ${status.failing_subscriptions} failing or inactive`,
      Backlog: status.backlog,
      'Failed deliveries': status.failed_count,
    }),
  );
}

export function status(options: ServiceOptions): Promise<void> {
  const client = new Client(options, ['admin', 'account']);
  return client.isAccount ? accountStatus(client, options) : serviceStatus(client, options);
}
