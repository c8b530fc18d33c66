import { call } from '../../api/client.js';
import type { Replay } from '../../api/types.js';
import { ActionButton } from '../../components/buttons.js';
import { Card } from '../../components/page.js';
import { listOf, PagedTable } from '../../components/paged-table.js';
import { Empty } from '../../components/states.js';
import type { Column } from '../../components/table.js';
import { Badge, Count, Time } from '../../components/values.js';
import { useMayChange } from '../../state/own-account.js';
import { say, words } from '../../text/words.js';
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

export function Replays({ subscription: { id } }: SubscriptionProps) {
  const cancel = (replay: Replay) =>
    isRunning(replay) && (
      <ActionButton look="quiet" onClick={() => call('cancelReplay', { path: { id, replay_id: replay.id } })}>
        Cancel
      </ActionButton>
    );
  return (
    <Card
      title={say('Replays', 'Resends')}
      tools={
        <span class="muted">
          {say(
            'A replay is done once its events are in the backlog.',
            'Done means queued. Attempts shows how each event fares.',
          )}
        </span>
      }
    >
      <PagedTable<Replay>
        list={listOf('listReplays', { path: { id } })}
        refreshMs={(page) => (page?.data.some(isRunning) ? 1000 : 5000)}
        columns={[...COLUMNS, useMayChange() && { title: 'Actions', kind: 'actions', cell: cancel }]}
        keyOf={(row) => row.id}
        empty={<Empty title={`No recent ${words.replays}`} />}
      />
    </Card>
  );
}
