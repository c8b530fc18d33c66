import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import { ActionButton, Button } from '../../components/buttons.js';
import { FormDialog, openDialog } from '../../components/dialog.js';
import { CheckField } from '../../components/fields.js';
import { counted } from '../../text/format.js';
import { say, words } from '../../text/words.js';
import { SubscriptionForm } from '../subscription-form/form.js';
import type { SubscriptionProps } from './health.js';
import { ReplayDialog } from './replay-dialog.js';
import { TestDialog } from './test-dialog.js';

function ReactivateDialog({ subscription: { id, backlog } }: SubscriptionProps) {
  const [skip, setSkip] = useState(false);
  const reactivate = () => call('changeSubscription', { path: { id }, body: { is_active: true, skip_backlog: skip } });
  return (
    <FormDialog
      title={`${words.Reactivate} this ${words.subscription}?`}
      submit={words.Reactivate}
      onSubmit={reactivate}
    >
      <p>Its failure count returns to zero, and what waits is sent: {counted(backlog, 'delivery', 'deliveries')}.</p>
      <CheckField
        label={say('Skip the backlog', 'Send only new events')}
        hint="Drop what waits, and start from now."
        value={skip}
        onChange={setSkip}
      />
    </FormDialog>
  );
}

export function SubscriptionActions({ subscription }: SubscriptionProps) {
  const deactivate = () => call('changeSubscription', { path: { id: subscription.id }, body: { is_active: false } });
  return (
    <>
      <Button onClick={() => openDialog(<TestDialog subscription={subscription} />)}>Send test</Button>
      <Button onClick={() => openDialog(<ReplayDialog subscription={subscription} />)}>{words.Replay}</Button>
      <Button onClick={() => openDialog(<SubscriptionForm existing={subscription} />)}>Edit</Button>
      {subscription.is_active ? (
        <ActionButton onClick={deactivate}>{words.Deactivate}</ActionButton>
      ) : (
        <Button look="primary" onClick={() => openDialog(<ReactivateDialog subscription={subscription} />)}>
          {words.Reactivate}
        </Button>
      )}
    </>
  );
}
