import { useState } from 'preact/hooks';
import { path, request } from '../../api/client.js';
import { FormDialog } from '../../components/dialog.js';
import { SelectField, TextField } from '../../components/fields.js';
import { navigate } from '../../state/route.js';
import type { SubscriptionProps } from './health.js';

export const REPLAY_KINDS = { failed: 'Failed deliveries', range: 'Events of a period', event_ids: 'Events by id' };

export function ReplayDialog({ subscription: { id, failed_count: failedCount } }: SubscriptionProps) {
  const [kind, setKind] = useState(failedCount > 0 ? 'failed' : 'range');
  const [since, setSince] = useState('');
  const [until, setUntil] = useState('');
  const [ids, setIds] = useState('');

  function body(): object {
    if (kind === 'failed') return { status: 'failed' };
    if (kind === 'event_ids') return { event_ids: ids.split(/[\s,]+/).filter(Boolean) };
    // The fields hold whole minutes, and the last one counts to its end.
    return { since: new Date(since), until: until ? new Date(Date.parse(until) + 59_999) : undefined };
  }
  async function start(): Promise<void> {
    await request('POST', path`/subscriptions/${id}/replay`, body());
    navigate('subscriptions', id, 'replays');
  }

  return (
    <FormDialog title="Replay" submit="Start replay" onSubmit={start}>
      <p>Sends retained events that match this subscription again, with their own ids.</p>
      <SelectField label="What to send" options={REPLAY_KINDS} value={kind} onChange={setKind} />
      {kind === 'range' && (
        <div class="columns">
          <TextField
            label="From"
            hint="In your time zone."
            type="datetime-local"
            required
            value={since}
            onChange={setSince}
          />
          <TextField label="Until" hint="Now, if empty." type="datetime-local" value={until} onChange={setUntil} />
        </div>
      )}
      {kind === 'event_ids' && (
        <TextField label="Event ids" hint="One a line." rows={4} required value={ids} onChange={setIds} />
      )}
    </FormDialog>
  );
}
