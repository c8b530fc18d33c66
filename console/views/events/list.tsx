import { useState } from 'preact/hooks';
import type { LoggedEvent, Page } from '../../api/types.js';
import { Search } from '../../components/fields.js';
import { Card, PageHeader } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import type { Column } from '../../components/table.js';
import { Badge, EventLink, Time, typeName } from '../../components/values.js';
import { navigate } from '../../state/route.js';
import { say, words } from '../../text/words.js';

const COLUMNS: Column<LoggedEvent>[] = [
  { title: 'Event', cell: ({ id }) => <EventLink id={id} /> },
  { title: 'Type', cell: ({ event }) => <span class="clip">{typeName(event)}</span> },
  {
    title: 'Payload',
    kind: 'wide',
    cell: ({ payload, erased }) =>
      erased ? <Badge status="erased" /> : <span class="mono muted clip">{payload.slice(0, 200)}</span>,
  },
  { title: say('Accepted', 'Time'), cell: ({ time }) => <Time value={time} exact /> },
];

/** A page carries whole payloads, so one with large ones is not fetched over and over. */
function refreshMs(page: Page<LoggedEvent> | undefined): number {
  const size = page?.data.reduce((total, { payload }) => total + payload.length, 0) ?? 0;
  return size > 1_000_000 ? 60_000 : 5000;
}

export function EventsPage() {
  const [pattern, setPattern] = useState('');
  return (
    <>
      <PageHeader
        title="Events"
        subtitle={`Why did an event not arrive? Open it for an answer from each ${words.subscription}.`}
      >
        <Search label="Event id" action={say('Explain', 'Open')} onSearch={(id) => navigate('events', id)} />
      </PageHeader>
      <Card title="Newest first" tools={<Search label="Type or pattern" action="Filter" onSearch={setPattern} />}>
        <PagedTable
          list={listOf('listEvents', { query: { order: 'desc', event: pattern || undefined } })}
          refreshMs={refreshMs}
          columns={COLUMNS}
          keyOf={({ id }) => id}
          empty={
            <Empty title={pattern ? 'No event matches' : 'No events yet'}>
              {say('Events are kept here until their retention ends.', 'Events appear here as they happen.')}
            </Empty>
          }
        />
      </Card>
    </>
  );
}
