import { useState } from 'preact/hooks';
import { call } from '../api/client.js';
import { Button } from '../components/buttons.js';
import { Code } from '../components/code.js';
import { ConfirmButton, Dialog, FormDialog, openDialog } from '../components/dialog.js';
import { CheckField, TextField } from '../components/fields.js';
import { isOperator, keepSession } from '../state/session.js';

interface Props {
  userId: string;
  onErased(): void;
}

function EraseDialog({ userId, onErased }: Props) {
  const [typed, setTyped] = useState('');
  const [withEvents, setWithEvents] = useState(false);
  async function erase(): Promise<void> {
    if (typed.trim() !== userId.trim()) throw new Error('That is not the id of this account.');
    const query = { erase_events: withEvents };
    await (isOperator()
      ? call('adminEraseAccount', { path: { user_id: userId }, query })
      : call('eraseAccount', { query }));
    onErased();
  }
  return (
    <FormDialog title="Erase this account?" submit="Erase account" danger onSubmit={erase}>
      <p>
        This removes <b>{userId}</b> with its subscriptions, waiting deliveries and attempts. It cannot be undone.
      </p>
      <CheckField
        label="Also erase its events"
        hint="The payloads that were addressed to this account alone."
        value={withEvents}
        onChange={setWithEvents}
      />
      <TextField label="Type the account's id to confirm" required value={typed} onChange={setTyped} />
    </FormDialog>
  );
}

/** What both an account and the admin can do to the account. */
export function AccountActions(props: Props) {
  async function renewToken(): Promise<void> {
    const { token } = await (isOperator()
      ? call('adminRenewToken', { path: { user_id: props.userId } })
      : call('renewToken'));
    if (!isOperator()) keepSession({ role: 'account', token });
    openDialog(
      <Dialog title="New token">
        <p>Store it now. It is not shown again.</p>
        <Code title="Token" text={token} />
      </Dialog>,
    );
  }
  return (
    <>
      <ConfirmButton label="Replace token" title="Replace the token?" onSubmit={renewToken}>
        <p>The present token stops working at once, for every program that uses it.</p>
      </ConfirmButton>
      <Button look="danger" onClick={() => openDialog(<EraseDialog {...props} />)}>
        Erase account
      </Button>
    </>
  );
}
