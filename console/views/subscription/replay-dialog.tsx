import { useState } from 'preact/hooks';
import type { Body } from '../../../client/index.js';
import { call } from '../../api/client.js';
import { FormDialog } from '../../components/dialog.js';
import { CheckField, SelectField, TextField } from '../../components/fields.js';
import { navigate } from '../../state/route.js';
import { counted } from '../../text/format.js';
import { say, words } from '../../text/words.js';
import { hasFailures, type SubscriptionProps } from './health.js';

export const REPLAY_KINDS = { failed: 'Failed deliveries', range: 'Events of a period', event_ids: 'Events by id' };

const HINTS: Record<string, string> = {
  failed: 'Those that used up their retries, and those that wait for the next one.',
  range: 'Also those that were delivered.',
};

/** By hours back from now. */
const PERIODS = new Map([
  ['1', 'The last hour'],
  ['24', 'The last 24 hours'],
  ['168', 'The last 7 days'],
  ['all', 'All that is kept'],
  ['custom', 'Since a time…'],
]);

export function ReplayDialog({ subscription }: SubscriptionProps) {
  const { id, is_active: active, backlog } = subscription;
  const [kind, setKind] = useState(hasFailures(subscription) ? 'failed' : 'range');
  const [chosenPeriod, setPeriod] = useState<string>();
  const [since, setSince] = useState('');
  const [until, setUntil] = useState('');
  const [ids, setIds] = useState('');
  const [reactivate, setReactivate] = useState(true);
  const period = chosenPeriod ?? (kind === 'failed' ? 'all' : '1');

  function times(): { since: string; until?: string } {
    const iso = (ms: number): string => new Date(ms).toISOString();
    if (period !== 'custom') return { since: iso(period === 'all' ? 0 : Date.now() - Number(period) * 3_600_000) };
    // The fields hold whole minutes, and the last one counts to its end.
    return { since: iso(Date.parse(since)), until: until ? iso(Date.parse(until) + 59_999) : undefined };
  }
  function body(): Body<'replay'> {
    if (kind === 'event_ids') return { event_ids: ids.split(/[\s,]+/).filter(Boolean) };
    return kind === 'failed' ? { status: 'failed', include_retrying: true, ...times() } : times();
  }
  async function start(): Promise<void> {
    // In this order, a replay that is refused leaves the subscription as it was.
    await call('replay', { path: { id }, body: body() });
    if (!active && reactivate) await call('changeSubscription', { path: { id }, body: { is_active: true } });
    navigate(words.subscriptions, id, words.replays);
  }

  return (
    <FormDialog title={say('Replay', 'Resend events')} submit={say('Start replay', 'Resend')} onSubmit={start}>
      <p>Each event keeps its id, so that your code can tell a repeat.</p>
      <SelectField label="What to send" hint={HINTS[kind]} options={REPLAY_KINDS} value={kind} onChange={setKind} />
      {kind === 'event_ids' ? (
        <TextField label="Event ids" hint="One a line." rows={4} required value={ids} onChange={setIds} />
      ) : (
        <SelectField label="Period" options={PERIODS} value={period} onChange={setPeriod} />
      )}
      {kind !== 'event_ids' && period === 'custom' && (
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
      {!active && (
        <CheckField
          label={`${words.Reactivate} the ${words.subscription}`}
          hint={`Nothing is sent until then. It also gets all that waits: ${counted(backlog, 'event')}.`}
          value={reactivate}
          onChange={setReactivate}
        />
      )}
    </FormDialog>
  );
}
