import { useState } from 'preact/hooks';
import { path, request } from '../../api/client.js';
import type { EventType, Page, Subscription } from '../../api/types.js';
import { FormDialog } from '../../components/dialog.js';
import { CheckField, SelectField, TextField } from '../../components/fields.js';
import { toast } from '../../components/toast.js';
import { navigate } from '../../state/route.js';
import { useResource } from '../../state/use-resource.js';
import { OwnSecretField, showSecret } from '../subscription/secret.js';
import { AuthFields, HeaderFields } from './credentials.js';
import { type Bind, bodyOf, draftOf } from './draft.js';

const FORMATS = { envelope: 'Envelope', raw: 'Payload alone', cloudevents: 'CloudEvents' };

type Saved = Subscription & { secret: string; warnings: string[] };

function EventField({ bind }: { bind: Bind }) {
  const catalogue = useResource<Page<EventType>>('/event-types', { refreshMs: () => false });
  return (
    <TextField
      label="Event"
      hint="A type, or a pattern in which * stands for anything. It cannot be changed later."
      placeholder="invoice.*"
      suggestions={catalogue.data?.data.map(({ name }) => name) ?? []}
      required
      {...bind('event')}
    />
  );
}

function DeliveryFields({ bind }: { bind: Bind }) {
  const ordered = bind('ordered');
  return (
    <>
      <div class="columns">
        <SelectField label="Format" options={FORMATS} {...bind('format')} />
        <TextField
          label="Concurrency"
          type="number"
          min={1}
          placeholder="16"
          disabled={ordered.value}
          {...bind('concurrency')}
        />
        <TextField label="Requests a second" type="number" step="any" placeholder="No limit" {...bind('rate_limit')} />
        <TextField label="Batch size" type="number" min={1} placeholder="1" {...bind('batch_size')} />
      </div>
      <CheckField
        label="Deliver in order"
        hint="One request at a time. A failing event holds back the later ones."
        {...ordered}
      />
      <TextField
        label="Filter"
        hint="Conditions on the payload by dotted path, with $eq $ne $in $nin $gt $gte $lt $lte $exists $or."
        placeholder={'{"amount": {"$gte": 100}}'}
        rows={2}
        {...bind('filter')}
      />
    </>
  );
}

/** Creates a subscription, or changes the existing one. */
export function SubscriptionForm({ existing, event }: { existing?: Subscription; event?: string }) {
  const [draft, setDraft] = useState(() => draftOf(existing, event));
  const bind: Bind = (name) => ({
    value: draft[name],
    onChange: (value) => setDraft((old) => ({ ...old, [name]: value })),
  });

  async function save(): Promise<void> {
    const body = bodyOf(draft, existing);
    if (existing) {
      const { warnings } = await request<Saved>('PATCH', path`/subscriptions/${existing.id}`, body);
      return toast(['Saved.', ...warnings].join(' '), warnings.length > 0 ? 'warn' : 'good');
    }
    const { id, secret, warnings } = await request<Saved>('POST', '/subscribe', body);
    navigate('subscriptions', id);
    showSecret({ secret, previous_expires_at: null }, warnings);
  }

  return (
    <FormDialog
      title={existing ? `Edit ${existing.event}` : 'New subscription'}
      submit={existing ? 'Save' : 'Subscribe'}
      wide
      onSubmit={save}
    >
      {!existing && <EventField bind={bind} />}
      <TextField label="URL" placeholder="https://example.com/webhooks" required {...bind('url')} />
      <TextField label="Description" {...bind('description')} />
      <h3>Delivery</h3>
      <DeliveryFields bind={bind} />
      <h3>Credentials</h3>
      <AuthFields bind={bind} existing={existing} />
      <HeaderFields bind={bind} existing={existing} />
      {!existing && <OwnSecretField {...bind('secret')} />}
    </FormDialog>
  );
}
