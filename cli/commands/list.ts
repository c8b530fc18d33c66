import { Client } from '../client/client.js';
import { isFailing, type SubscriptionView, stateOf } from '../client/subscriptions.js';
import type { ServiceOptions } from '../client/target.js';
import { usageError } from '../failure.js';
import { table } from '../output/table.js';
import { printResult } from '../output/terminal.js';

interface ListOptions extends ServiceOptions {
  failing?: boolean;
  account?: string;
}

function show<T>(options: ListOptions, items: T[], what: string, columns: Parameters<typeof table<T>>[1]): void {
  printResult(options, items, () => (items.length > 0 ? table(items, columns) : `There are no ${what}.`));
}

async function listSubscriptions(options: ListOptions): Promise<void> {
  const { failing, account } = options;
  const client = new Client(options, account === undefined ? ['account', 'admin'] : ['admin']);
  const isOwn = client.isAccount && account === undefined;
  const query = { user_id: account, status: failing && account === undefined ? 'failing' : undefined };
  const all = await (isOwn
    ? client.all<SubscriptionView>('/subscriptions')
    : client.all<SubscriptionView>('/admin/subscriptions', query));

  const items = failing && !query.status ? all.filter(isFailing) : all;
  show(options, items, failing ? 'failing subscriptions' : 'subscriptions', {
    ID: (item) => item.id,
    ...(!isOwn && { ACCOUNT: (item) => item.user_id }),
    EVENT: (item) => item.event,
    STATE: stateOf,
    BACKLOG: (item) => item.backlog,
    FAILED: (item) => item.failed_count,
    URL: (item) => item.url,
    ...(failing && { 'LAST ERROR': (item) => item.last_error }),
  });
}

async function listAccounts(options: ListOptions): Promise<void> {
  type Account = { user_id: string; user_email: string | null; subscription_count: number; created_at: string };
  show(options, await new Client(options, ['admin']).all<Account>('/admin/accounts'), 'accounts', {
    ACCOUNT: (item) => item.user_id,
    MAIL: (item) => item.user_email,
    SUBSCRIPTIONS: (item) => item.subscription_count,
    CREATED: (item) => item.created_at,
  });
}

async function listEventTypes(options: ListOptions): Promise<void> {
  type EventType = { name: string; description: string | null; schema: unknown };
  const client = new Client(options, ['account', 'trigger', 'admin']);
  show(options, await client.all<EventType>('/event-types'), 'event types in the catalogue', {
    EVENT: (item) => item.name,
    SCHEMA: (item) => (item.schema === null ? 'no' : 'yes'),
    DESCRIPTION: (item) => item.description,
  });
}

export function list(kind: 'subscriptions' | 'accounts' | 'event-types', options: ListOptions): Promise<void> {
  if (kind === 'subscriptions') return listSubscriptions(options);
  if (options.failing || options.account !== undefined)
    throw usageError(`--failing and --account are for subscriptions, not ${kind}.`);
  return kind === 'accounts' ? listAccounts(options) : listEventTypes(options);
}
