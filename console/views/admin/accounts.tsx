import type { Account } from '../../api/types.js';
import { Search } from '../../components/fields.js';
import { PageHeader } from '../../components/page.js';
import { type Column, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import { AccountLink, Count, Time } from '../../components/values.js';
import { navigate } from '../../state/route.js';

const COLUMNS: Column<Account>[] = [
  { title: 'Account', kind: 'wide', cell: (account) => <AccountLink userId={account.user_id} /> },
  { title: 'Mail address', cell: (account) => <span class="clip">{account.user_email ?? '–'}</span> },
  { title: 'Subscriptions', kind: 'number', cell: (account) => <Count value={account.subscription_count} /> },
  { title: 'Created', cell: (account) => <Time value={account.created_at} exact /> },
];

export function AccountsPage() {
  return (
    <>
      <PageHeader title="Accounts" subtitle="Each has its own token and subscriptions.">
        <Search label="Exact account name" action="Open" onSearch={(userId) => navigate('accounts', userId)} />
      </PageHeader>
      <div class="card">
        <PagedTable
          target="/admin/accounts"
          columns={COLUMNS}
          keyOf={(account) => account.user_id}
          empty={
            <Empty title="No accounts yet">POST /webhooks/account creates one, with the registration token.</Empty>
          }
        />
      </div>
    </>
  );
}
