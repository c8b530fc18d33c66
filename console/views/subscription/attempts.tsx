import { useState } from 'preact/hooks';
import type { Attempt } from '../../api/types.js';
import { Activity, DEFAULT_RANGE } from '../../components/activity.js';
import { Segmented } from '../../components/buttons.js';
import { Search } from '../../components/fields.js';
import { Card } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import type { Column } from '../../components/table.js';
import { Badge, EventCell, Time } from '../../components/values.js';
import { isPortal } from '../../state/brand.js';
import { useResource } from '../../state/use-resource.js';
import { latency } from '../../text/format.js';
import { apiText } from '../../text/problems.js';
import { words } from '../../text/words.js';
import { AttemptButton } from './attempt-dialog.js';
import type { SubscriptionProps } from './health.js';

const FILTERS: [boolean | undefined, string][] = [
  [undefined, 'All'],
  [true, 'Succeeded'],
  [false, 'Failed'],
];

const COLUMNS: Column<Attempt>[] = [
  { title: 'Outcome', cell: ({ outcome }) => <Badge status={outcome} /> },
  { title: 'Event', cell: (row) => <EventCell id={row.event_id} type={row.event} /> },
  {
    title: 'Answer',
    kind: 'wide',
    cell: ({ status_code: status, response, error }) => (
      <span class="mono clip">
        {status} <span class="muted">{response || (error && apiText(error))}</span>
      </span>
    ),
  },
  { title: 'Attempt', kind: 'number', cell: ({ attempt }) => attempt || '–' },
  { title: 'Duration', kind: 'number', cell: (row) => (row.attempt ? latency(row.duration_ms) : '–') },
  { title: 'Time', cell: ({ time }) => <Time value={time} exact /> },
];

function OwnActivity({ id }: { id: string }) {
  const [range, setRange] = useState(DEFAULT_RANGE);
  const { data, error } = useResource('getStats', { path: { id }, query: { minutes: range } }, { keepPrevious: true });
  return <Activity minutes={{ data: data?.data, error }} range={range} onRange={setRange} />;
}

export function Attempts({ subscription: { id } }: SubscriptionProps) {
  const [success, setSuccess] = useState<boolean>();
  const [eventId, setEventId] = useState('');
  const tools = (
    <>
      <Search label="Event id" action="Filter" onSearch={setEventId} />
      <Segmented label="Show" options={FILTERS} value={success} onChange={setSuccess} />
    </>
  );
  return (
    <>
      {!isPortal && <OwnActivity id={id} />}
      <Card title="Attempts" tools={tools}>
        <PagedTable<Attempt>
          list={listOf('listAttempts', {
            path: { id },
            query: { expand: true, success, event_id: eventId || undefined },
          })}
          columns={[
            ...COLUMNS,
            { title: 'Actions', kind: 'actions', cell: (row) => <AttemptButton id={id} attempt={row} /> },
          ]}
          keyOf={(row) => row.id}
          empty={
            success !== undefined || eventId ? (
              <Empty title="No attempt matches" />
            ) : (
              <Empty title="No attempts yet">Send a test to see that the {words.receiver} answers.</Empty>
            )
          }
        />
      </Card>
      {/* A customer comes for what happened to an event, and a frame has little height. */}
      {isPortal && <OwnActivity id={id} />}
    </>
  );
}
