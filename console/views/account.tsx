import { useState } from 'preact/hooks';
import { request } from '../api/client.js';
import type { Account } from '../api/types.js';
import { Button } from '../components/buttons.js';
import { FormDialog, openDialog } from '../components/dialog.js';
import { TextField } from '../components/fields.js';
import { Card, PageHeader } from '../components/page.js';
import { signOut } from '../components/shell.js';
import { Loaded } from '../components/states.js';
import { Facts, Time } from '../components/values.js';
import { useResource } from '../state/use-resource.js';
import { count } from '../text/format.js';
import { AccountActions } from './account-actions.js';

export function AccountFacts({ account }: { account: Account }) {
  const items = {
    Name: account.user_id,
    'Mail address': account.user_email,
    Subscriptions: count(account.subscription_count),
    Created: <Time value={account.created_at} exact />,
  };
  return (
    <div class="body">
      <Facts items={items} />
    </div>
  );
}

function MailDialog({ account }: { account: Account }) {
  const [address, setAddress] = useState(account.user_email ?? '');
  const save = () => request('PATCH', '/account', { user_email: address.trim() || null });
  return (
    <FormDialog title="Change the mail address" submit="Save" onSubmit={save}>
      <TextField
        label="Mail address"
        hint="Notices of failing subscriptions go here. Leave it empty for none."
        value={address}
        onChange={setAddress}
      />
    </FormDialog>
  );
}

export function AccountPage() {
  return (
    <Loaded from={useResource<Account>('/account')}>
      {(account) => (
        <>
          <PageHeader title="Account">
            <AccountActions target="/account" userId={account.user_id} onErased={signOut} />
          </PageHeader>
          <Card
            title="Details"
            tools={<Button onClick={() => openDialog(<MailDialog account={account} />)}>Change mail address</Button>}
          >
            <AccountFacts account={account} />
          </Card>
        </>
      )}
    </Loaded>
  );
}
