import type { Status } from '../../api/types.js';
import { Card } from '../../components/page.js';
import { Empty, Notice } from '../../components/states.js';
import { Table } from '../../components/table.js';
import { AccountLink, Badge, Count, Facts, Time } from '../../components/values.js';
import { href } from '../../state/route.js';
import { age, bytes, count, span } from '../../text/format.js';

const KINDS = { sqlite: 'SQLite', postgres: 'PostgreSQL' };

export function StorageNotices({ status: { archive, indexing } }: { status: Status }) {
  return (
    <>
      {archive?.available === false && (
        <Notice tone="bad">
          <b>The archive is unavailable.</b> Recent events are still delivered, and Redis holds more meanwhile.{' '}
          {archive.error}
        </Notice>
      )}
      {indexing && (
        <Notice tone="warn">
          <span class="progress">
            Indexes of older events are being built.
            <progress value={indexing.progress} aria-label="Indexing" /> {Math.floor(indexing.progress * 100)}%
          </span>
        </Notice>
      )}
    </>
  );
}

export function ArchiveCard({ status: { archive } }: { status: Status }) {
  if (!archive) return null;
  const items = {
    Lag: archive.lag_seconds > 0 ? span(archive.lag_seconds * 1000) : 'Keeping up',
    'Archived through': <Time value={archive.archived_through} exact />,
    Events: archive.events === null ? 'Unknown' : count(archive.events),
    Size: archive.size_bytes === null ? 'Unknown' : bytes(archive.size_bytes),
  };
  return (
    <Card
      title={`Archive in ${KINDS[archive.kind]}`}
      tools={<Badge status={archive.available ? 'healthy' : 'unavailable'} />}
    >
      <div class="body">
        <Facts items={items} />
      </div>
    </Card>
  );
}

/** Who costs the most. */
export function Heaviest({ status }: { status: Status }) {
  return (
    <div class="halves">
      <Card title="Accounts that hold most">
        <Table
          rows={status.largest_accounts}
          keyOf={(row) => row.user_id}
          empty={<Empty title="No account holds anything" />}
          columns={[
            { title: 'Account', kind: 'wide', cell: (row) => <AccountLink userId={row.user_id} /> },
            { title: 'In Redis', kind: 'number', cell: (row) => bytes(row.bytes) },
          ]}
        />
      </Card>
      <Card title="Furthest behind">
        <Table
          rows={status.furthest_behind}
          keyOf={({ id }) => id}
          empty={<Empty title="Nothing is waiting" />}
          columns={[
            {
              title: 'Subscription',
              kind: 'wide',
              cell: ({ id, url, user_id: userId }) => (
                <a class="clip" href={href('subscriptions', id)}>
                  {url} <span class="muted">{userId}</span>
                </a>
              ),
            },
            { title: 'Backlog', kind: 'number', cell: (row) => <Count value={row.backlog} /> },
            { title: 'Oldest', kind: 'number', cell: (row) => age(row.oldest_waiting_at) },
          ]}
        />
      </Card>
    </div>
  );
}
