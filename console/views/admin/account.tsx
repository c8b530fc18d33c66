import { path, withQuery } from '../../api/client.js';
import type { Account } from '../../api/types.js';
import { Card, PageHeader } from '../../components/page.js';
import { Empty, Loaded } from '../../components/states.js';
import { navigate } from '../../state/route.js';
import { useResource } from '../../state/use-resource.js';
import { AccountFacts } from '../account.js';
import { AccountActions } from '../account-actions.js';
import { SubscriptionTable } from '../subscription/table.js';

export function AdminAccountPage({ userId }: { userId: string }) {
  const target = path`/admin/accounts/${userId}`;
  return (
    <Loaded from={useResource<Account>(target)}>
      {(account) => (
        <>
          <PageHeader title={userId} parent="accounts">
            <AccountActions target={target} userId={userId} onErased={() => navigate('accounts')} />
          </PageHeader>
          <Card title="Details">
            <AccountFacts account={account} />
          </Card>
          <Card title="Subscriptions">
            <SubscriptionTable
              target={withQuery('/admin/subscriptions', { user_id: userId })}
              empty={<Empty title="This account has no subscriptions" />}
            />
          </Card>
        </>
      )}
    </Loaded>
  );
}
