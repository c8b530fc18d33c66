import { useState } from 'preact/hooks';
import type { Account } from '../../api/types.js';
import { Search } from '../../components/fields.js';
import { PageHeader } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import type { Column } from '../../components/table.js';
import { AccountLink, Badge, Count, Time } from '../../components/values.js';

const COLUMNS: Column<Account>[] = [
  { title: 'Account', cell: (account) => <AccountLink userId={account.user_id} /> },
  {
    title: 'Name',
    kind: 'wide',
    cell: ({ name, suspended }) => (
      <span class="clip">
        {suspended && <Badge status="suspended" />} {name}
      </span>
    ),
  },
  { title: 'Mail address', cell: (account) => <span class="clip">{account.user_email ?? '–'}</span> },
  { title: 'Subscriptions', kind: 'number', cell: (account) => <Count value={account.subscription_count} /> },
  { title: 'Created', cell: (account) => <Time value={account.created_at} exact /> },
];

export function AccountsPage() {
  const [search, setSearch] = useState('');
  const none = <Empty title="No accounts yet">PUT /webhooks/account creates one, with the manage token.</Empty>;
  return (
    <>
      <PageHeader title="Accounts" subtitle="Each has its own subscriptions.">
        <Search label="Id or name" action="Search" onSearch={setSearch} />
      </PageHeader>
      <div class="card">
        <PagedTable
          list={listOf('adminListAccounts', { query: { search: search || undefined } })}
          // A search may read many accounts, so it is not repeated unasked.
          refreshMs={search ? () => false : undefined}
          columns={COLUMNS}
          keyOf={(account) => account.user_id}
          empty={search ? <Empty title="No account matches" /> : none}
        />
      </div>
    </>
  );
}
