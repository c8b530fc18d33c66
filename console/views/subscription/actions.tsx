import { useState } from 'preact/hooks';
import { path, request } from '../../api/client.js';
import type { Attempt } from '../../api/types.js';
import { ActionButton, Button } from '../../components/buttons.js';
import { FormDialog, isDialogOpen, openDialog } from '../../components/dialog.js';
import { CheckField } from '../../components/fields.js';
import { toast } from '../../components/toast.js';
import { counted } from '../../text/format.js';
import { SubscriptionForm } from '../subscription-form/form.js';
import { AttemptDialog } from './attempt-dialog.js';
import type { SubscriptionProps } from './health.js';
import { ReplayDialog } from './replay-dialog.js';

function ReactivateDialog({ subscription: { id, backlog } }: SubscriptionProps) {
  const [skip, setSkip] = useState(false);
  const reactivate = () => request('PATCH', path`/subscriptions/${id}`, { is_active: true, skip_backlog: skip });
  return (
    <FormDialog title="Reactivate this subscription?" submit="Reactivate" onSubmit={reactivate}>
      <p>Its failure count returns to zero, and what waits is sent: {counted(backlog, 'delivery', 'deliveries')}.</p>
      <CheckField
        label="Skip the backlog"
        hint="Drop what waits, and start from now."
        value={skip}
        onChange={setSkip}
      />
    </FormDialog>
  );
}

export function SubscriptionActions({ subscription }: SubscriptionProps) {
  const target = path`/subscriptions/${subscription.id}`;
  async function sendTest(): Promise<void> {
    const attempt = await request<Attempt>('POST', `${target}/test`);
    // The answer of a slow receiver must not replace a form that the user has opened meanwhile.
    if (!isDialogOpen()) openDialog(<AttemptDialog id={subscription.id} attempt={attempt} />);
    else if (attempt.error) toast(`The test failed. ${attempt.error}`, 'bad');
    else toast('The test was delivered.');
  }
  return (
    <>
      <ActionButton onClick={sendTest}>Send test</ActionButton>
      <Button onClick={() => openDialog(<ReplayDialog subscription={subscription} />)}>Replay</Button>
      <Button onClick={() => openDialog(<SubscriptionForm existing={subscription} />)}>Edit</Button>
      {subscription.is_active ? (
        <ActionButton onClick={() => request('PATCH', target, { is_active: false })}>Deactivate</ActionButton>
      ) : (
        <Button look="primary" onClick={() => openDialog(<ReactivateDialog subscription={subscription} />)}>
          Reactivate
        </Button>
      )}
    </>
  );
}
