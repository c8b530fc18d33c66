import type { Subscription } from '../../api/types.js';
import { Notice } from '../../components/states.js';
import { Badge, Figure, Time } from '../../components/values.js';
import { age, count, counted } from '../../text/format.js';

export interface SubscriptionProps {
  subscription: Subscription;
}

const REASONS = {
  too_many_failures: 'it failed too often',
  gone: 'its receiver answered 410 Gone',
  ordered_delivery_failed: 'an ordered delivery used up its retries',
  manual: 'it was switched off',
};

function healthOf({ is_active, failure_count, paused_until, last_success_at }: Subscription): string {
  if (!is_active) return 'inactive';
  if (failure_count > 0) return 'failing';
  if (paused_until) return 'waiting';
  return last_success_at ? 'healthy' : 'active';
}

export function HealthBadge({ subscription }: SubscriptionProps) {
  return <Badge status={healthOf(subscription)} />;
}

/** Says what is wrong, if anything is. */
export function HealthNotice({ subscription }: SubscriptionProps) {
  const { is_active: active, failure_count: failures, paused_until: pausedUntil, last_error: error } = subscription;
  if (active && failures === 0 && !pausedUntil) return null;
  return (
    <Notice tone={active ? 'warn' : 'bad'}>
      {!active && (
        <p>
          <b>Inactive because {REASONS[subscription.deactivation_reason ?? 'manual']}.</b> Since{' '}
          <Time value={subscription.deactivated_at} exact /> its events wait, within retention.
        </p>
      )}
      {active && failures > 0 && <b>{counted(failures, 'failure')} since the last success.</b>}
      {failures > 0 && error && <p>Last error: {error}</p>}
      {pausedUntil && (
        <p>
          Sending goes on <Time value={pausedUntil} />.
        </p>
      )}
    </Notice>
  );
}

export function HealthFigures({ subscription }: SubscriptionProps) {
  const { backlog, retrying_count: retrying, failed_count: failed, expired_count: expired } = subscription;
  return (
    <dl class="card figures">
      <Figure label="Backlog" value={count(backlog)} note={`${count(retrying)} retrying`} />
      <Figure label="Oldest waiting" value={age(subscription.oldest_waiting_at)} note="since it was accepted" />
      <Figure
        label="Failed"
        value={count(failed)}
        note={expired ? `and ${count(expired)} lost to retention` : 'out of retries'}
        alarming={failed + expired > 0}
      />
      <Figure
        label="Last success"
        value={<Time value={subscription.last_success_at} />}
        note={`${counted(subscription.failure_count, 'failure')} in a row`}
      />
    </dl>
  );
}
