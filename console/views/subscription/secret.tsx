import { useState } from 'preact/hooks';
import { get, path, request } from '../../api/client.js';
import type { Secret } from '../../api/types.js';
import { ActionButton, Button } from '../../components/buttons.js';
import { Code } from '../../components/code.js';
import { Dialog, FormDialog, openDialog } from '../../components/dialog.js';
import { CheckField, TextField } from '../../components/fields.js';
import { Card } from '../../components/page.js';
import { Warnings } from '../../components/states.js';
import { Time } from '../../components/values.js';

export function showSecret({ secret, previous_expires_at: overlapEnd }: Secret, warnings: string[] = []): void {
  openDialog(
    <Dialog title="Signing secret">
      <Warnings list={warnings} />
      <p>Give it to the receiver, to check signatures with any Standard Webhooks library.</p>
      <Code title="Secret" text={secret} />
      {overlapEnd && (
        <p>
          The secret before it also signs until <Time value={overlapEnd} exact />.
        </p>
      )}
    </Dialog>,
  );
}

export function OwnSecretField(props: { value: string; onChange(value: string): void }) {
  return (
    <TextField
      label="Signing secret"
      hint="Leave it empty to have one made."
      type="password"
      placeholder="whsec_…"
      {...props}
    />
  );
}

function RotateDialog({ target }: { target: string }) {
  const [own, setOwn] = useState('');
  const [expire, setExpire] = useState(false);
  async function rotate(): Promise<void> {
    showSecret(await request('POST', target, { secret: own.trim() || undefined, expire_previous: expire }));
  }
  return (
    <FormDialog title="Rotate the secret?" submit="Rotate" onSubmit={rotate}>
      <p>Deliveries carry both signatures for 24 hours, so that the receiver can change over.</p>
      <OwnSecretField value={own} onChange={setOwn} />
      <CheckField
        label="Stop using the old secret at once"
        hint="For a secret that has leaked."
        value={expire}
        onChange={setExpire}
      />
    </FormDialog>
  );
}

/** The secret is fetched only when it is asked for. */
export function SecretCard({ id }: { id: string }) {
  const target = path`/subscriptions/${id}/secret`;
  const tools = (
    <>
      <ActionButton onClick={async () => showSecret(await get(target))}>Show secret</ActionButton>
      <Button onClick={() => openDialog(<RotateDialog target={target} />)}>Rotate</Button>
    </>
  );
  return (
    <Card title="Signing" tools={tools}>
      <p class="body muted">Each request is signed with this subscription's secret, in its webhook-signature header.</p>
    </Card>
  );
}
