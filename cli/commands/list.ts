import { Client, PAGE } from '../client/client.js';
import { isFailing, stateOf } from '../client/subscriptions.js';
import type { AccountOptions } from '../client/target.js';
import { usageError } from '../failure.js';
import { table } from '../output/table.js';
import { printResult } from '../output/terminal.js';

interface ListOptions extends AccountOptions {
  failing?: boolean;
}

function show<T>(options: ListOptions, items: T[], what: string, columns: Parameters<typeof table<T>>[1]): void {
  printResult(options, items, () => (items.length > 0 ? table(items, columns) : `There are no ${what}.`));
}

async function listSubscriptions(options: ListOptions): Promise<void> {
  const { failing, account } = options;
  const client = new Client(options, account === undefined ? ['account', 'admin', 'manage'] : ['admin', 'manage']);
  const isOwn = client.isAccount && account === undefined;
  // The service narrows the list of all accounts to the failing ones, but not the list of one.
  const status = failing && !isOwn && account === undefined ? 'failing' : undefined;
  const all = await (isOwn
    ? client.all('listSubscriptions', { query: PAGE })
    : client.all('adminListSubscriptions', { query: { ...PAGE, user_id: account, status } }));

  const items = failing && !status ? all.filter(isFailing) : all;
  show(options, items, failing ? 'failing subscriptions' : 'subscriptions', {
    ID: (item) => item.id,
    ...(!isOwn && { ACCOUNT: (item) => item.user_id }),
    EVENT: (item) => item.events.join(' '),
    STATE: stateOf,
    BACKLOG: (item) => item.backlog,
    FAILED: (item) => item.failed_count,
    URL: (item) => item.url,
    ...(failing && { 'LAST ERROR': (item) => item.last_error }),
  });
}

async function listAccounts(options: ListOptions): Promise<void> {
  const accounts = await new Client(options, ['admin', 'manage']).all('adminListAccounts', { query: PAGE });
  show(options, accounts, 'accounts', {
    ACCOUNT: (item) => item.user_id,
    MAIL: (item) => item.user_email,
    SUBSCRIPTIONS: (item) => item.subscription_count,
    CREATED: (item) => item.created_at,
    ...(accounts.some((item) => item.suspended) && { STATE: (item) => (item.suspended ? 'suspended' : 'active') }),
    ...(accounts.some((item) => item.name) && { NAME: (item) => item.name }),
  });
}

async function listEventTypes(options: ListOptions): Promise<void> {
  const client = new Client(options, ['account', 'trigger', 'admin', 'manage']);
  show(options, await client.all('listEventTypes', { query: PAGE }), 'event types in the catalogue', {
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
