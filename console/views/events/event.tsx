import { useState } from 'preact/hooks';
import { path, withQuery } from '../../api/client.js';
import type { Explanation, LoggedEvent } from '../../api/types.js';
import { JsonCode } from '../../components/code.js';
import { Search } from '../../components/fields.js';
import { Card, PageHeader } from '../../components/page.js';
import { PagedTable } from '../../components/paged-table.js';
import { Empty, Loaded } from '../../components/states.js';
import { AccountLink, Badge, Facts, Time } from '../../components/values.js';
import { isAdmin } from '../../state/session.js';
import { bytes } from '../../text/format.js';
import { AttemptButton } from '../subscription/attempt-dialog.js';
import { SubscriptionLink } from '../subscription/table.js';
import { useEvent } from './use-event.js';

function Reason({ detail, next_attempt_at: next }: Explanation) {
  return (
    <span class="prose">
      {detail}
      {next && (
        <small>
          Next attempt: <Time value={next} exact />
        </small>
      )}
    </span>
  );
}

function Explanations({ id }: { id: string }) {
  const [userId, setUserId] = useState('');
  const search = isAdmin() && <Search label="Exact account name" action="Filter" onSearch={setUserId} />;
  return (
    <Card title="Did it arrive?" tools={search}>
      <PagedTable<Explanation>
        target={withQuery(path`/events/${id}/deliveries`, { user_id: userId })}
        keyOf={(row) => row.subscription_id}
        empty={<Empty title="There is no subscription to send it to" />}
        columns={[
          { title: 'Subscription', cell: (row) => <SubscriptionLink {...row} id={row.subscription_id} /> },
          isAdmin() && { title: 'Account', cell: (row) => <AccountLink userId={row.user_id} /> },
          { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
          { title: 'Why', kind: 'wide', cell: (row) => <Reason {...row} /> },
          {
            title: 'Last attempt',
            kind: 'actions',
            cell: (row) => row.last_attempt && <AttemptButton id={row.subscription_id} attempt={row.last_attempt} />,
          },
        ]}
      />
    </Card>
  );
}

function Contents({ event: { event, time, md5, accounts, payload } }: { event: LoggedEvent }) {
  const items = {
    Type: event,
    Accepted: <Time value={time} exact />,
    Audience: accounts !== undefined && (accounts ? accounts.join(', ') || null : 'Every account'),
    Size: bytes(new Blob([payload]).size),
    MD5: <span class="mono">{md5}</span>,
  };
  return (
    <Card title="Contents">
      <div class="body stack">
        <Facts items={items} />
        <JsonCode title="Payload" text={payload} />
      </div>
    </Card>
  );
}

export function EventPage({ id }: { id: string }) {
  const resource = useEvent(id);
  return (
    <>
      <PageHeader title={id} parent="events" subtitle={resource.data?.event} />
      <Loaded from={resource}>
        {(event) => (
          <>
            <Explanations id={id} />
            <Contents event={event} />
          </>
        )}
      </Loaded>
    </>
  );
}
