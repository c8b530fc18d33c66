import { useState } from 'preact/hooks';
import { call } from '../api/client.js';
import type { Account } from '../api/types.js';
import { Button } from '../components/buttons.js';
import { FormDialog, openDialog } from '../components/dialog.js';
import { TextField } from '../components/fields.js';
import { Card, PageHeader } from '../components/page.js';
import { signOut } from '../components/shell.js';
import { Loaded } from '../components/states.js';
import { Facts, Metadata, Time } from '../components/values.js';
import { useMayChange } from '../state/own-account.js';
import { useResource } from '../state/use-resource.js';
import { count } from '../text/format.js';
import { AccountActions } from './account-actions.js';

export function AccountFacts({ account }: { account: Account }) {
  const items = {
    Id: account.user_id,
    Name: account.name,
    'Mail address': account.user_email,
    Subscriptions: count(account.subscription_count),
    Created: <Time value={account.created_at} exact />,
    Metadata: <Metadata pairs={account.metadata} />,
  };
  return (
    <div class="body">
      <Facts items={items} />
    </div>
  );
}

function MailDialog({ account }: { account: Account }) {
  const [address, setAddress] = useState(account.user_email ?? '');
  const save = () => call('changeAccount', { body: { user_email: address.trim() || null } });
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
  const mayChange = useMayChange();
  return (
    <Loaded from={useResource('getAccount')}>
      {(account) => (
        <>
          <PageHeader title="Account">
            {mayChange && <AccountActions userId={account.user_id} onErased={signOut} />}
          </PageHeader>
          <Card
            title="Details"
            tools={
              mayChange && (
                <Button onClick={() => openDialog(<MailDialog account={account} />)}>Change mail address</Button>
              )
            }
          >
            <AccountFacts account={account} />
          </Card>
        </>
      )}
    </Loaded>
  );
}
