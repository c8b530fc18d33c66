import type { ComponentChildren } from 'preact';
import type { Subscription } from '../../api/types.js';
import { type List, PagedTable } from '../../components/paged-table.js';
import { AccountLink, Count, Time, typeName } from '../../components/values.js';
import { isPortal } from '../../state/brand.js';
import { href } from '../../state/route.js';
import { isOperator } from '../../state/session.js';
import { age } from '../../text/format.js';
import { apiText } from '../../text/problems.js';
import { say, words } from '../../text/words.js';
import { HealthBadge, hasFailures, type SubscriptionProps } from './health.js';

const TYPES_NAMED = 3;

export function typesText(events: string[]): string {
  const more = events.length - TYPES_NAMED;
  return events.slice(0, TYPES_NAMED).map(typeName).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** A customer knows an endpoint by its URL, an operator a subscription by its types. */
export function SubscriptionLink(props: { id: string; events: string[]; url: string; description?: string | null }) {
  const types = typesText(props.events);
  return (
    <a class="two-lines" href={href(words.subscriptions, props.id)} title={props.url}>
      <span class="clip">
        <b>{say(types, props.url)}</b> {!isPortal && <span class="muted">{props.description}</span>}
      </span>
      <span class={say('clip mono muted', 'clip muted')}>
        {say(props.url, props.description ? `${props.description} · ${types}` : types)}
      </span>
    </a>
  );
}

function Summary({ subscription }: SubscriptionProps) {
  const error = hasFailures(subscription) && subscription.last_error;
  return (
    <>
      <SubscriptionLink {...subscription} />
      {error && <span class="clip alarming">{apiText(error)}</span>}
    </>
  );
}

export function SubscriptionTable(props: { list: List<Subscription>; empty: ComponentChildren }) {
  return (
    <PagedTable
      {...props}
      keyOf={({ id }) => id}
      columns={[
        { title: words.Subscription, kind: 'wide', cell: (row) => <Summary subscription={row} /> },
        isOperator() && { title: 'Account', cell: (row) => <AccountLink userId={row.user_id} /> },
        { title: say('Health', 'Status'), cell: (row) => <HealthBadge subscription={row} /> },
        { title: words.Backlog, kind: 'number', cell: (row) => <Count value={row.backlog} /> },
        !isPortal && { title: 'Oldest waiting', kind: 'number', cell: (row) => age(row.oldest_waiting_at) },
        { title: 'Failed', kind: 'number', cell: (row) => <Count value={row.failed_count} /> },
        { title: 'Last success', kind: 'number', cell: (row) => <Time value={row.last_success_at} /> },
      ]}
    />
  );
}
