import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { Minute, Status } from '../../api/types.js';
import { Activity, DEFAULT_RANGE } from '../../components/activity.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card, PageHeader } from '../../components/page.js';
import { listOf } from '../../components/paged-table.js';
import { Empty, Loaded, Notice, Warnings } from '../../components/states.js';
import { toast } from '../../components/toast.js';
import { Figure } from '../../components/values.js';
import { useResource } from '../../state/use-resource.js';
import { age, bytes, count, counted } from '../../text/format.js';
import { SubscriptionTable } from '../subscription/table.js';
import { ArchiveCard, Heaviest, StorageNotices } from './storage.js';

async function resend(): Promise<void> {
  const answer = await call('adminResend');
  toast(`${counted(answer.count, 'retry', 'retries')} made due.`);
}

/** Of the last whole minute: the one that is running would always read low. */
function throughput(minutes: Minute[]): string {
  const start = (Math.floor(Date.now() / 60_000) - 1) * 60_000;
  return `${count(minutes.find(({ time }) => Date.parse(time) === start)?.succeeded ?? 0)}/min`;
}

function Figures({ status }: { status: Status }) {
  const { workers, redis, failing_subscriptions: failing } = status;
  const limit = redis.max_bytes;
  return (
    <dl class="card figures">
      <Figure label="Throughput" value={throughput(status.minutes)} note="delivered last minute" />
      <Figure
        label="Backlog"
        value={count(status.backlog)}
        note={`${counted(status.unrouted_events, 'event')} not yet routed`}
      />
      <Figure label="Oldest waiting" value={age(status.oldest_waiting_at)} note="for an active subscription" />
      <Figure
        label="Workers"
        value={workers ?? 'Unknown'}
        note={counted(status.shards, 'shard')}
        alarming={workers === 0}
      />
      <Figure label="Events" value={count(status.events_accepted)} note={`${count(status.events_retained)} retained`} />
      <Figure label="Accounts" value={count(status.accounts)} note={counted(status.subscriptions, 'subscription')} />
      <Figure label="Failing" value={count(failing)} note="or inactive subscriptions" alarming={failing > 0} />
      <Figure
        label="Redis memory"
        value={bytes(redis.used_bytes)}
        note={limit ? `of ${bytes(limit)}` : 'no limit is set'}
        alarming={limit !== null && redis.used_bytes > limit * 0.8}
      />
    </dl>
  );
}

export function OverviewPage() {
  const [range, setRange] = useState(DEFAULT_RANGE);
  const status = useResource('adminStatus', { query: { minutes: range } }, { keepPrevious: true });
  return (
    <>
      <PageHeader
        title="Overview"
        subtitle={`The whole service${status.data ? `, version ${status.data.version}` : ''}.`}
      >
        <ConfirmButton label="Retry all now" title="Attempt every waiting retry now?" onSubmit={resend}>
          <p>Each retry of each account is sent now instead of at its time. One that fails uses up an attempt.</p>
        </ConfirmButton>
      </PageHeader>
      <Loaded from={status}>
        {(data) => (
          <>
            {data.workers === 0 && <Notice tone="bad">No worker is running, so nothing is being delivered.</Notice>}
            <Warnings list={data.redis.warnings} />
            <StorageNotices status={data} />
            <Figures status={data} />
            <Activity minutes={{ data: data.minutes }} range={range} onRange={setRange} />
            <ArchiveCard status={data} />
            <Heaviest status={data} />
            <Card title="Failing or inactive">
              <SubscriptionTable
                list={listOf('adminListSubscriptions', { query: { status: 'failing' } })}
                empty={<Empty title="No subscription is failing" />}
              />
            </Card>
          </>
        )}
      </Loaded>
    </>
  );
}
