import { useState } from 'preact/hooks';
import { path, request, withQuery } from '../../api/client.js';
import type { Delivery } from '../../api/types.js';
import { ActionButton, Segmented } from '../../components/buttons.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card } from '../../components/page.js';
import { type Column, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import { toast } from '../../components/toast.js';
import { Badge, Count, EventLink, Time } from '../../components/values.js';
import type { SubscriptionProps } from './health.js';

const FILTERS: [string, string][] = [
  ['', 'All'],
  ['pending', 'Pending'],
  ['retrying', 'Retrying'],
  ['failed', 'Failed'],
];

const COLUMNS: Column<Delivery>[] = [
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Event', kind: 'wide', cell: (row) => <EventLink id={row.event_id} /> },
  { title: 'Attempts', kind: 'number', cell: ({ attempts }) => <Count value={attempts} /> },
  { title: 'Next attempt', cell: (row) => <Time value={row.next_attempt_at} /> },
  { title: 'Accepted', cell: (row) => <Time value={row.event_time} exact /> },
];

function DeliveryActions({ subscription, delivery }: SubscriptionProps & { delivery: Delivery }) {
  const target = path`/subscriptions/${subscription.id}/deliveries/${delivery.event_id}`;
  async function retry(): Promise<void> {
    await request('POST', `${target}/retry`);
    toast(
      subscription.is_active ? 'The delivery is due now.' : 'It will be sent when the subscription is reactivated.',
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
        onSubmit={() => request('POST', `${target}/skip`)}
      >
        <p>
          <span class="mono">{delivery.event_id}</span> is not attempted again, unless you replay it.
        </p>
      </ConfirmButton>
    </>
  );
}

export function Deliveries({ subscription }: SubscriptionProps) {
  const [status, setStatus] = useState('');
  const actions = (delivery: Delivery) => <DeliveryActions subscription={subscription} delivery={delivery} />;
  return (
    <Card title="Undelivered" tools={<Segmented label="Show" options={FILTERS} value={status} onChange={setStatus} />}>
      <PagedTable<Delivery>
        target={withQuery(path`/subscriptions/${subscription.id}/deliveries`, { status })}
        columns={[...COLUMNS, { title: 'Actions', kind: 'actions', cell: actions }]}
        keyOf={(row) => row.event_id}
        empty={<Empty title={status ? `No ${status} deliveries` : 'Nothing is waiting'} />}
      />
    </Card>
  );
}
