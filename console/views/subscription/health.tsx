import type { ComponentChildren } from 'preact';
import type { Subscription } from '../../api/types.js';
import { Notice } from '../../components/states.js';
import { Badge, Figure, Time } from '../../components/values.js';
import { ownAccount } from '../../state/own-account.js';
import { adviceFor } from '../../text/advice.js';
import { age, count, counted } from '../../text/format.js';
import { apiText } from '../../text/problems.js';
import { say, words } from '../../text/words.js';

export interface SubscriptionProps {
  subscription: Subscription;
}

const CERTIFICATE_WARNING_MS = 30 * 86_400_000;

const REASONS = {
  too_many_failures: 'it failed too often',
  gone: say('its receiver answered 410 Gone', 'it answered 410 Gone'),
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
  return <Badge status={ownAccount.use()?.suspended ? 'suspended' : healthOf(subscription)} />;
}

/** Whether something has failed and is not yet put right. */
export function hasFailures({ failure_count, retrying_count, failed_count }: Subscription): boolean {
  return failure_count + retrying_count + failed_count > 0;
}

/** An error with what usually cures it. */
export function Cause({ error }: { error: string }) {
  return (
    <>
      {apiText(error)} {adviceFor(error)}
    </>
  );
}

function headline(subscription: Subscription): string {
  const { is_active: active, failure_count: failures, retrying_count: retrying, failed_count: failed } = subscription;
  if (!active)
    return `${say('Inactive', 'Disabled')} because ${REASONS[subscription.deactivation_reason ?? 'manual']}.`;
  if (failures > 0) return `${counted(failures, 'failure')} since the last success.`;
  if (failed > 0) return `${counted(failed, 'event')} could not be delivered.`;
  return retrying > 0
    ? `${counted(retrying, 'event')} will be tried again.`
    : `The ${words.receiver} asked for a pause.`;
}

/** Says what is wrong, if anything is. Its children are what can be done about it. */
export function HealthNotice({ subscription, children }: SubscriptionProps & { children?: ComponentChildren }) {
  const { is_active: active, paused_until: pausedUntil, last_error: error } = subscription;
  if (active && !hasFailures(subscription) && !pausedUntil) return null;
  return (
    <Notice tone={active ? 'warn' : 'bad'}>
      <div class="spread">
        <div>
          <p>
            <b>{headline(subscription)}</b>{' '}
            {!active && (
              <>
                Since <Time value={subscription.deactivated_at} exact /> its events wait, for as long as they are kept.
              </>
            )}
            {pausedUntil && (
              <>
                Sending goes on <Time value={pausedUntil} />.
              </>
            )}
          </p>
          {hasFailures(subscription) && error && (
            <p>
              Last error, <Time value={subscription.last_failure_at} />: <Cause error={error} />
            </p>
          )}
        </div>
        {children}
      </div>
    </Notice>
  );
}

export function CertificateNotice({ subscription: { tls } }: SubscriptionProps) {
  const leftMs = tls?.expires_at ? Date.parse(tls.expires_at) - Date.now() : Infinity;
  if (leftMs > CERTIFICATE_WARNING_MS) return null;
  return (
    <Notice tone={leftMs > 0 ? 'warn' : 'bad'}>
      The client certificate {leftMs > 0 ? 'expires' : 'expired'} <Time value={tls?.expires_at ?? null} />. Replace it
      under Edit, Advanced options, Credentials.
    </Notice>
  );
}

export function HealthFigures({ subscription }: SubscriptionProps) {
  const { backlog, retrying_count: retrying, failed_count: failed, expired_count: expired } = subscription;
  return (
    <dl class="card figures">
      <Figure label={words.Backlog} value={count(backlog)} note={`${count(retrying)} retrying`} />
      <Figure label="Oldest waiting" value={age(subscription.oldest_waiting_at)} note="since the event" />
      <Figure
        label="Failed"
        value={count(failed)}
        note={expired ? `and ${count(expired)} ${say('lost to retention', 'too old to resend')}` : 'out of retries'}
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
