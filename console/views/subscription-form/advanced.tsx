import type { FunctionComponent } from 'preact';
import { CheckField, TextField } from '../../components/fields.js';
import { Fold } from '../../components/fold.js';
import { PairsField } from '../../components/pairs-field.js';
import { CredentialFields } from './credentials.js';
import { type Draft, draftOf, type FieldsProps } from './draft.js';
import { SigningFields } from './signing.js';
import { BodyFields } from './template.js';

function FilterFields({ bind }: FieldsProps) {
  return (
    <>
      <TextField
        label="Filter"
        hint="Conditions on the payload by dotted path, with $eq $ne $in $nin $gt $gte $lt $lte $exists $or. For an array, $contains looks for a value and $elemMatch for a member that passes a filter."
        placeholder={'{"amount": {"$gte": 100}, "tags": {"$contains": "vip"}}'}
        rows={2}
        {...bind('filter')}
      />
      <TextField
        label="Channels"
        hint="One a line. With some, only events in one of them are sent."
        rows={2}
        {...bind('channels')}
      />
    </>
  );
}

function DeliveryFields({ bind }: FieldsProps) {
  const ordered = bind('ordered');
  return (
    <>
      <CheckField
        label="Deliver in order"
        hint="One request at a time. A failing event holds back the later ones."
        {...ordered}
      />
      <div class="columns">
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
      <div class="columns">
        <TextField label="Timeout" hint="Such as 20s." placeholder="Default" {...bind('timeout')} />
        <TextField label="Success codes" hint="Such as 200-299,409." placeholder="Default" {...bind('success_codes')} />
        <TextField
          label="Retry schedule"
          hint="Waits, such as 5s,2m,1h."
          placeholder="Default"
          {...bind('retry_schedule')}
        />
      </div>
    </>
  );
}

function MetadataFields({ bind }: FieldsProps) {
  return <PairsField label="Entries" item="entry" hint="They are not sent." {...bind('metadata')} />;
}

/** Each with the fields that show whether it is in use. */
const GROUPS: [title: string, note: string, Fields: FunctionComponent<FieldsProps>, (keyof Draft)[]][] = [
  ['Filtering', 'By payload or channel', FilterFields, ['filter', 'channels']],
  [
    'Delivery',
    'Order, rate, batches, timeout, retries',
    DeliveryFields,
    ['ordered', 'concurrency', 'rate_limit', 'batch_size', 'timeout', 'success_codes', 'retry_schedule'],
  ],
  ['Body', 'Format, or a template such as for Slack', BodyFields, ['format', 'template']],
  [
    'Credentials',
    'Token, headers, client certificate',
    CredentialFields,
    ['authType', 'headersMode', 'headers', 'tlsMode'],
  ],
  ['Signing', 'Your own secret, a public key, other schemes', SigningFields, ['signing', 'secret', 'scheme']],
  ['Metadata', 'Notes of your own', MetadataFields, ['metadata']],
];

const BLANK = draftOf();
/** As a stored subscription spells them. */
const DEFAULTS: Partial<Draft> = { concurrency: '16', batch_size: '1', scheme: 'none' };

export function AdvancedOptions(props: FieldsProps) {
  const isSet = (name: keyof Draft): boolean =>
    ![BLANK[name], DEFAULTS[name]].some((unset) => JSON.stringify(unset) === JSON.stringify(props.bind(name).value));
  return (
    <Fold title="Advanced options" inUse={GROUPS.some(([, , , names]) => names.some(isSet))}>
      <div class="folds">
        {GROUPS.map(([title, note, Fields, names]) => (
          <Fold key={title} title={title} note={note} inUse={names.some(isSet)}>
            <Fields {...props} />
          </Fold>
        ))}
      </div>
    </Fold>
  );
}
