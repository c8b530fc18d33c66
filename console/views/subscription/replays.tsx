import { path, request } from '../../api/client.js';
import type { Replay } from '../../api/types.js';
import { ActionButton } from '../../components/buttons.js';
import { Card } from '../../components/page.js';
import { type Column, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import { Badge, Count, Time } from '../../components/values.js';
import type { SubscriptionProps } from './health.js';
import { REPLAY_KINDS } from './replay-dialog.js';

const COLUMNS: Column<Replay>[] = [
  { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
  { title: 'Of', cell: ({ kind }) => REPLAY_KINDS[kind] },
  {
    title: 'Progress',
    kind: 'wide',
    cell: ({ progress }) => (
      <span class="progress">
        <progress value={progress} aria-label="Progress" /> {Math.floor(progress * 100)}%
      </span>
    ),
  },
  { title: 'Queued', kind: 'number', cell: ({ queued }) => <Count value={queued} /> },
  { title: 'Started', cell: (row) => <Time value={row.created_at} exact /> },
];

const isRunning = ({ status }: Replay): boolean => status === 'running';

export function Replays({ subscription }: SubscriptionProps) {
  const target = path`/subscriptions/${subscription.id}/replays`;
  const cancel = (replay: Replay) =>
    isRunning(replay) && (
      <ActionButton look="quiet" onClick={() => request('DELETE', target + path`/${replay.id}`)}>
        Cancel
      </ActionButton>
    );
  return (
    <Card title="Replays" tools={<span class="muted">A replay is done once its events are in the backlog.</span>}>
      <PagedTable<Replay>
        target={target}
        refreshMs={(page) => (page?.data.some(isRunning) ? 1000 : 5000)}
        columns={[...COLUMNS, { title: 'Actions', kind: 'actions', cell: cancel }]}
        keyOf={({ id }) => id}
        empty={<Empty title="No recent replays" />}
      />
    </Card>
  );
}
