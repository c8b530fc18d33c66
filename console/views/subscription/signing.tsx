import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { Secret } from '../../api/types.js';
import { ActionButton, Button, Segmented } from '../../components/buttons.js';
import { Code } from '../../components/code.js';
import { Dialog, FormDialog, openDialog } from '../../components/dialog.js';
import { CheckField, TextField } from '../../components/fields.js';
import { Card } from '../../components/page.js';
import { Warnings } from '../../components/states.js';
import { Time } from '../../components/values.js';
import { type Language, VERIFIERS } from '../../samples/verifiers.js';
import { useMayChange, useMaySeeSecrets } from '../../state/own-account.js';
import { href } from '../../state/route.js';
import { words } from '../../text/words.js';
import type { SubscriptionProps } from './health.js';

const LANGUAGES = Object.keys(VERIFIERS.hmac).map((name): [Language, string] => [name as Language, name]);

export function showKeys(id: string, keys: Secret, warnings: string[] = []): void {
  const { secret, public_key: publicKey, previous_expires_at: overlapEnd } = keys;
  openDialog(
    <Dialog title={publicKey ? 'Public key' : 'Signing secret'}>
      <Warnings list={warnings} />
      <p>
        Your code needs it to check that a request is genuine.{' '}
        <a href={href(words.subscriptions, id, 'signing')}>See how</a>.
      </p>
      {publicKey ? <Code title="Public key" text={publicKey} /> : <Code title="Secret" text={secret} />}
      {overlapEnd && (
        <p>
          The one before it also signs until <Time value={overlapEnd} exact />.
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

function RotateDialog({ subscription: { id, signing } }: SubscriptionProps) {
  const [own, setOwn] = useState('');
  const [expire, setExpire] = useState(false);
  const noun = signing === 'hmac' ? 'secret' : 'key';
  async function rotate(): Promise<void> {
    const body = { secret: own.trim() || undefined, expire_previous: expire };
    showKeys(id, await call('rotateSecret', { path: { id }, body }));
  }
  return (
    <FormDialog title={`Rotate the ${noun}?`} submit="Rotate" onSubmit={rotate}>
      <p>Deliveries carry both signatures for 24 hours, so that the {words.receiver} can change over.</p>
      {signing === 'hmac' && <OwnSecretField value={own} onChange={setOwn} />}
      <CheckField
        label={`Stop using the old ${noun} at once`}
        hint="For one that has leaked."
        value={expire}
        onChange={setExpire}
      />
    </FormDialog>
  );
}

/** The secret is fetched only when it is asked for. */
export function Signing({ subscription }: SubscriptionProps) {
  const { id, signing, public_key: publicKey } = subscription;
  const [language, setLanguage] = useState<Language>('Node.js');
  const show = async () => showKeys(id, await call('getSecret', { path: { id } }));
  const tools = (
    <>
      {useMaySeeSecrets() && !publicKey && <ActionButton onClick={show}>Show secret</ActionButton>}
      {useMayChange() && (
        <Button onClick={() => openDialog(<RotateDialog subscription={subscription} />)}>Rotate</Button>
      )}
    </>
  );
  return (
    <Card title="Verify signatures" tools={tools}>
      <div class="body stack">
        <p class="muted">
          Each request is signed, in its webhook-signature header. Check it with this {words.subscription}'s{' '}
          {publicKey ? 'public key' : 'secret'} and the function below
          {!publicKey && ', or any Standard Webhooks library'}, and refuse a request that fails.
        </p>
        {publicKey && <Code title="Public key" text={publicKey} />}
        <Code
          title="Code"
          text={VERIFIERS[signing][language]}
          tools={<Segmented label="Language" options={LANGUAGES} value={language} onChange={setLanguage} />}
        >
          <samp>{VERIFIERS[signing][language]}</samp>
        </Code>
      </div>
    </Card>
  );
}
