import type { Answer } from '../../client/index.js';
import { Client, PAGE } from '../client/client.js';
import { isFailing } from '../client/subscriptions.js';
import type { AccountOptions } from '../client/target.js';
import { fields, table } from '../output/table.js';
import { counted, megabytes, memoryUse, printResult, warn } from '../output/terminal.js';

function sum<T>(items: T[], value: (item: T) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

type Status = Answer<'adminStatus'>;

function archiveLine(archive: Status['archive']): string {
  if (!archive) return 'none';
  const { kind, available, events, size_bytes: bytes, lag_seconds: lag } = archive;
  const facts = [
    kind === 'sqlite' ? 'SQLite' : 'PostgreSQL',
    !available && 'failing',
    events !== null && counted(events, 'event'),
    bytes !== null && megabytes(bytes),
    lag >= 1 ? `${Math.round(lag)} s behind` : available && 'keeping up',
  ];
  return facts.filter(Boolean).join(', ');
}

function topLists({ furthest_behind: behind, largest_accounts: largest }: Status): string[] {
  const lists = [
    behind.length > 0 &&
      table(behind, {
        'FURTHEST BEHIND': (item) => item.id,
        ACCOUNT: (item) => item.user_id,
        BACKLOG: (item) => item.backlog,
        SINCE: (item) => item.oldest_waiting_at,
      }),
    largest.length > 0 &&
      table(largest, { 'LARGEST ACCOUNTS': (item) => item.user_id, 'IN REDIS': (item) => megabytes(item.bytes) }),
  ];
  return lists.filter((list) => list !== false);
}

async function serviceStatus(client: Client, options: AccountOptions): Promise<void> {
  const status = await client.call('adminStatus', { query: { minutes: 60 } });
  const { minutes, redis, archive, indexing, oldest_waiting_at: oldest } = status;
  const summary = (): string =>
    fields({
      Service: `${client.url}, version ${status.version}`,
      Workers: status.workers ?? 'unknown',
      Accounts: status.accounts,
      Subscriptions: `${status.subscriptions}, ${status.failing_subscriptions} failing or inactive`,
      Events: `${status.events_accepted} accepted, ${status.events_retained} retained, ${status.unrouted_events} not yet routed`,
      Backlog: `${status.backlog}${oldest ? `, the oldest from ${oldest}` : ''}`,
      'Attempts, last hour': `${sum(minutes, (m) => m.succeeded)} succeeded, ${sum(minutes, (m) => m.failed)} failed`,
      'Redis memory': memoryUse(redis.used_bytes, redis.max_bytes),
      Archive: archiveLine(archive),
      Indexing: indexing ? `${Math.floor(indexing.progress * 100)}% of the older history` : undefined,
    });
  printResult(options, status, () => [summary(), ...topLists(status)].join('\n\n'));
  if (archive?.error) warn(archive.error);
  if (status.workers === 0) warn('No worker is running, so nothing is delivered. Start `hooklane worker`.');
  for (const warning of redis.warnings) warn(warning);
}

async function accountStatus(client: Client, options: AccountOptions): Promise<void> {
  const { user_id, suspended } = await client.call('getAccount');
  const all = await client.all('listSubscriptions', { query: PAGE });
  const status = {
    user_id,
    suspended,
    subscriptions: all.length,
    failing_subscriptions: all.filter(isFailing).length,
    backlog: sum(all, (subscription) => subscription.backlog),
    failed_count: sum(all, (subscription) => subscription.failed_count),
  };
  printResult(options, status, () =>
    fields({
      Service: client.url,
      Account: suspended ? `${user_id} (suspended)` : user_id,
      Subscriptions: `${status.subscriptions}, ${status.failing_subscriptions} failing or inactive`,
      Backlog: status.backlog,
      'Failed deliveries': status.failed_count,
    }),
  );
}

export function status(options: AccountOptions): Promise<void> {
  const client = Client.asAccount(options, ['admin']);
  return client.isAccount ? accountStatus(client, options) : serviceStatus(client, options);
}
