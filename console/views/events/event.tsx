import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { Explanation, LoggedEvent } from '../../api/types.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Search } from '../../components/fields.js';
import { Card, PageHeader } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty, Loaded } from '../../components/states.js';
import { AccountLink, Badge, Chips, Facts, Time, typeName } from '../../components/values.js';
import { isPortal } from '../../state/brand.js';
import { isOperator } from '../../state/session.js';
import { bytes, dateTime } from '../../text/format.js';
import { apiText } from '../../text/problems.js';
import { say, words } from '../../text/words.js';
import { AttemptButton } from '../subscription/attempt-dialog.js';
import { SubscriptionLink } from '../subscription/table.js';
import { Payload, useEvent } from './payload.js';

const ISO_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/;

function Reason({ detail, next_attempt_at: next }: Explanation) {
  return (
    <span class="prose">
      {apiText(detail).replace(ISO_TIME, dateTime)}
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
  const search = isOperator() && <Search label="Exact account id" action="Filter" onSearch={setUserId} />;
  return (
    <Card title="Did it arrive?" tools={search}>
      <PagedTable
        list={listOf('explainEvent', { path: { id }, query: { user_id: userId || undefined } })}
        keyOf={(row) => row.subscription_id}
        empty={<Empty title={`There is no ${words.subscription} to send it to`} />}
        columns={[
          { title: words.Subscription, cell: (row) => <SubscriptionLink {...row} id={row.subscription_id} /> },
          isOperator() && { title: 'Account', cell: (row) => <AccountLink userId={row.user_id} /> },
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

function EraseButton({ id }: { id: string }) {
  const erase = () => call('erasePayload', { path: { id } });
  return (
    <ConfirmButton label="Erase payload" look="danger" danger title="Erase this event's payload?" onSubmit={erase}>
      <p>No store keeps it, and it is not sent again, also where it still waits. This cannot be undone.</p>
    </ConfirmButton>
  );
}

function Contents({ event }: { event: LoggedEvent }) {
  const { id, time, md5, accounts, channels, payload, erased } = event;
  const items = {
    Type: typeName(event.event),
    [say('Accepted', 'Time')]: <Time value={time} exact />,
    Audience: accounts !== undefined && (accounts ? accounts.join(', ') || null : 'Every account'),
    Channels: channels?.length ? <Chips list={channels} /> : false,
    Size: !erased && bytes(new Blob([payload]).size),
    MD5: !erased && !isPortal && <span class="mono">{md5}</span>,
  };
  return (
    <Card title="Contents" tools={isOperator() && !erased && <EraseButton id={id} />}>
      <div class="body stack">
        <Facts items={items} />
        <Payload event={event} />
      </div>
    </Card>
  );
}

export function EventPage({ id }: { id: string }) {
  const resource = useEvent(id);
  return (
    <>
      <PageHeader title={id} parent="events" subtitle={resource.data && typeName(resource.data.event)} />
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
