import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { Delivery } from '../../api/types.js';
import { ActionButton, Segmented } from '../../components/buttons.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import type { Column } from '../../components/table.js';
import { toast } from '../../components/toast.js';
import { Badge, Count, EventCell, Time } from '../../components/values.js';
import { useMayChange } from '../../state/own-account.js';
import { apiText } from '../../text/problems.js';
import { say } from '../../text/words.js';
import type { SubscriptionProps } from './health.js';

const FILTERS: [Delivery['status'] | undefined, string][] = [
  [undefined, 'All'],
  ['pending', 'Pending'],
  ['retrying', 'Retrying'],
  ['failed', 'Failed'],
];

const COLUMNS: Column<Delivery>[] = [
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Event', cell: (row) => <EventCell id={row.event_id} type={row.event} /> },
  {
    title: 'Last error',
    kind: 'wide',
    cell: ({ last_error: error }) => error && <span class="prose">{apiText(error)}</span>,
  },
  { title: 'Attempts', kind: 'number', cell: ({ attempts }) => <Count value={attempts} /> },
  { title: 'Next attempt', cell: (row) => <Time value={row.next_attempt_at} /> },
  { title: say('Accepted', 'Time'), cell: (row) => <Time value={row.event_time} exact /> },
];

function DeliveryActions({ subscription, delivery }: SubscriptionProps & { delivery: Delivery }) {
  const path = { id: subscription.id, event_id: delivery.event_id };
  async function retry(): Promise<void> {
    await call('retryDelivery', { path });
    toast(
      subscription.is_active
        ? 'The delivery is due now.'
        : `It will be sent when the ${say('subscription is reactivated', 'endpoint is enabled')}.`,
    );
  }
  return (
    <>
      {delivery.status !== 'pending' && (
        <ActionButton look="quiet" onClick={retry}>
          Retry
        </ActionButton>
      )}
      <ConfirmButton
        label="Skip"
        look="quiet"
        title="Skip this delivery?"
        onSubmit={() => call('skipDelivery', { path })}
      >
        <p>
          <span class="mono">{delivery.event_id}</span> is not attempted again, unless you {say('replay', 'resend')} it.
        </p>
      </ConfirmButton>
    </>
  );
}

export function Deliveries({ subscription }: SubscriptionProps) {
  const [status, setStatus] = useState<Delivery['status']>();
  const actions = (delivery: Delivery) => <DeliveryActions subscription={subscription} delivery={delivery} />;
  return (
    <Card title="Undelivered" tools={<Segmented label="Show" options={FILTERS} value={status} onChange={setStatus} />}>
      <PagedTable<Delivery>
        list={listOf('listDeliveries', { path: { id: subscription.id }, query: { expand: true, status } })}
        columns={[...COLUMNS, useMayChange() && { title: 'Actions', kind: 'actions', cell: actions }]}
        keyOf={(row) => row.event_id}
        empty={<Empty title={status ? `No ${status} deliveries` : 'Nothing is waiting'} />}
      />
    </Card>
  );
}
