import { call } from '../../api/client.js';
import type { Attempt } from '../../api/types.js';
import { Button } from '../../components/buttons.js';
import { Code } from '../../components/code.js';
import { Dialog, FormDialog, openDialog } from '../../components/dialog.js';
import { Loaded, Notice } from '../../components/states.js';
import { toast } from '../../components/toast.js';
import { Badge, EventLink, Facts, isTestEvent, Time } from '../../components/values.js';
import { useMayChange } from '../../state/own-account.js';
import { latency } from '../../text/format.js';
import { say } from '../../text/words.js';
import { Payload, useEvent } from '../events/payload.js';
import { Cause } from './health.js';

interface Props {
  /** The subscription's id. */
  id: string;
  attempt: Attempt;
}

function SentPayload({ eventId }: { eventId: string }) {
  return <Loaded from={useEvent(eventId)}>{(event) => <Payload event={event} />}</Loaded>;
}

function SendAgainDialog({ id, attempt }: Props) {
  async function replay(): Promise<void> {
    await call('replay', { path: { id }, body: { event_ids: [attempt.event_id] } });
    toast('The event is queued.');
  }
  return (
    <FormDialog title="Send this event again?" submit="Send again" onSubmit={replay}>
      <p>It keeps its id, so {say('a receiver', 'an endpoint')} that drops repeats may ignore it.</p>
    </FormDialog>
  );
}

export function AttemptDialog({ id, attempt }: Props) {
  const { event_id: eventId, webhook_id: webhookId, error, response } = attempt;
  const isTest = isTestEvent(eventId);
  const wasSent = attempt.outcome !== 'skipped';
  const items = {
    Outcome: <Badge status={attempt.outcome} />,
    Status: wasSent && (attempt.status_code ?? 'No answer'),
    Duration: wasSent && latency(attempt.duration_ms),
    Time: <Time value={attempt.time} exact />,
    Event: <EventLink id={eventId} />,
    Attempt: wasSent && attempt.attempt,
    Batch: webhookId !== eventId && <span class="mono">{webhookId}</span>,
  };
  const sendAgain = (
    <Button onClick={() => openDialog(<SendAgainDialog id={id} attempt={attempt} />)}>Send again</Button>
  );
  return (
    <Dialog title={isTest ? 'Test delivery' : 'Attempt'} wide actions={useMayChange() && !isTest && sendAgain}>
      <Facts items={items} />
      {error && (
        <Notice tone="bad">
          <Cause error={error} />
        </Notice>
      )}
      {response && <Code title="Start of the response" text={response} />}
      {!isTest && <SentPayload eventId={eventId} />}
    </Dialog>
  );
}

export function AttemptButton(props: Props) {
  return (
    <Button look="quiet" onClick={() => openDialog(<AttemptDialog {...props} />)}>
      Details
    </Button>
  );
}
