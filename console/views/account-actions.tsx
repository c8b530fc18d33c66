import { useState } from 'preact/hooks';
import { request } from '../api/client.js';
import { Button } from '../components/buttons.js';
import { Code } from '../components/code.js';
import { ConfirmButton, Dialog, FormDialog, openDialog } from '../components/dialog.js';
import { TextField } from '../components/fields.js';
import { isAdmin, keepSession } from '../state/session.js';

interface Props {
  /** The account's path in the API. */
  target: string;
  userId: string;
  onErased(): void;
}

function EraseDialog({ target, userId, onErased }: Props) {
  const [typed, setTyped] = useState('');
  async function erase(): Promise<void> {
    if (typed.trim() !== userId.trim()) throw new Error('That is not the name of this account.');
    await request('DELETE', target);
    onErased();
  }
  return (
    <FormDialog title="Erase this account?" submit="Erase account" danger onSubmit={erase}>
      <p>
        This removes <b>{userId}</b> with its subscriptions, waiting deliveries and attempts. It cannot be undone.
      </p>
      <TextField label="Type the account's name to confirm" required value={typed} onChange={setTyped} />
    </FormDialog>
  );
}

/** What both an account and the admin can do to the account. */
export function AccountActions(props: Props) {
  async function renewToken(): Promise<void> {
    const { token } = await request<{ token: string }>('POST', `${props.target}/token`);
    if (!isAdmin()) keepSession({ role: 'account', token });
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
