import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { Subscription } from '../../api/types.js';
import { FormDialog } from '../../components/dialog.js';
import { TextField } from '../../components/fields.js';
import { toast } from '../../components/toast.js';
import { navigate } from '../../state/route.js';
import { apiText } from '../../text/problems.js';
import { say, words } from '../../text/words.js';
import { showKeys } from '../subscription/signing.js';
import { AdvancedOptions } from './advanced.js';
import { bodyOf } from './body.js';
import { draftOf, type FieldsProps } from './draft.js';
import { TypePicker } from './type-picker.js';

/** Creates a subscription, or changes the existing one. */
export function SubscriptionForm({ existing, event }: { existing?: Subscription; event?: string }) {
  const untouched = draftOf(existing);
  const [draft, setDraft] = useState(event ? { ...untouched, events: [event] } : untouched);
  const bind: FieldsProps['bind'] = (name) => ({
    value: draft[name],
    onChange: (value) => setDraft((old) => ({ ...old, [name]: value })),
  });

  async function save(): Promise<void> {
    const body = bodyOf(draft, untouched);
    if (existing) {
      const { warnings } = await call('changeSubscription', { path: { id: existing.id }, body });
      return toast(['Saved.', ...warnings.map(apiText)].join(' '), warnings.length > 0 ? 'warn' : 'good');
    }
    const { id, secret, public_key, warnings } = await call('subscribe', { body });
    navigate(words.subscriptions, id);
    showKeys(id, { secret, public_key: public_key ?? undefined, previous_expires_at: null }, warnings);
  }

  return (
    <FormDialog
      title={existing ? `Edit ${words.subscription}` : say('New subscription', 'Add an endpoint')}
      submit={existing ? 'Save' : say('Subscribe', 'Add endpoint')}
      wide
      onSubmit={save}
    >
      <TextField label="URL" placeholder="https://example.com/webhooks" required {...bind('url')} />
      <TextField label="Description" placeholder="Optional" {...bind('description')} />
      <TypePicker {...bind('events')} />
      <AdvancedOptions bind={bind} existing={existing} />
    </FormDialog>
  );
}
