import { call } from '../../api/client.js';
import type { Account } from '../../api/types.js';
import { ActionButton } from '../../components/buttons.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card, PageHeader } from '../../components/page.js';
import { listOf } from '../../components/paged-table.js';
import { Empty, Loaded } from '../../components/states.js';
import { Badge } from '../../components/values.js';
import { navigate } from '../../state/route.js';
import { session } from '../../state/session.js';
import { useResource } from '../../state/use-resource.js';
import { AccountFacts } from '../account.js';
import { AccountActions } from '../account-actions.js';
import { SubscriptionTable } from '../subscription/table.js';
import { PortalCard, ViewAsCustomer } from './portal-links.js';

function Suspension({ account: { user_id, suspended } }: { account: Account }) {
  const toggle = () => call('adminChangeAccount', { path: { user_id }, body: { suspended: !suspended } });
  // Only the admin token ends a suspension.
  if (suspended && session.get()?.role !== 'admin') return null;
  if (suspended)
    return (
      <ActionButton look="primary" onClick={toggle}>
        Resume
      </ActionButton>
    );
  return (
    <ConfirmButton label="Suspend" title="Suspend this account?" onSubmit={toggle}>
      <p>
        Nothing is sent for it, and its own tokens can only read. Its events wait within retention until the admin
        resumes it.
      </p>
    </ConfirmButton>
  );
}

export function AdminAccountPage({ userId }: { userId: string }) {
  return (
    <Loaded from={useResource('adminGetAccount', { path: { user_id: userId } })}>
      {(account) => (
        <>
          <PageHeader
            title={account.name ?? userId}
            parent="accounts"
            badge={account.suspended && <Badge status="suspended" />}
          >
            <ViewAsCustomer userId={userId} />
            <Suspension account={account} />
            <AccountActions userId={userId} onErased={() => navigate('accounts')} />
          </PageHeader>
          <Card title="Details">
            <AccountFacts account={account} />
          </Card>
          <Card title="Subscriptions">
            <SubscriptionTable
              list={listOf('adminListSubscriptions', { query: { user_id: userId } })}
              empty={<Empty title="This account has no subscriptions" />}
            />
          </Card>
          <PortalCard userId={userId} />
        </>
      )}
    </Loaded>
  );
}
