import type { ComponentChildren } from 'preact';
import type { Subscription } from '../../api/types.js';
import { PagedTable } from '../../components/paged-table.js';
import { AccountLink, Count, Time } from '../../components/values.js';
import { href } from '../../state/route.js';
import { isAdmin } from '../../state/session.js';
import { age } from '../../text/format.js';
import { HealthBadge } from './health.js';

export function SubscriptionLink(props: { id: string; event: string; url: string; description?: string | null }) {
  return (
    <a class="two-lines" href={href('subscriptions', props.id)} title={props.url}>
      <span class="clip">
        <b>{props.event}</b> <span class="muted">{props.description}</span>
      </span>
      <span class="clip mono muted">{props.url}</span>
    </a>
  );
}

export function SubscriptionTable(props: { target: string; empty: ComponentChildren }) {
  return (
    <PagedTable<Subscription>
      {...props}
      keyOf={({ id }) => id}
      columns={[
        { title: 'Subscription', kind: 'wide', cell: (row) => <SubscriptionLink {...row} /> },
        isAdmin() && { title: 'Account', cell: (row) => <AccountLink userId={row.user_id} /> },
        { title: 'Health', cell: (row) => <HealthBadge subscription={row} /> },
        { title: 'Backlog', kind: 'number', cell: (row) => <Count value={row.backlog} /> },
        { title: 'Oldest waiting', kind: 'number', cell: (row) => age(row.oldest_waiting_at) },
        { title: 'Failed', kind: 'number', cell: (row) => <Count value={row.failed_count} /> },
        { title: 'Last success', kind: 'number', cell: (row) => <Time value={row.last_success_at} /> },
      ]}
    />
  );
}
