import type { Attempt } from '../domain/attempt.js';
import { notFound } from '../domain/errors.js';
import { type StoredEvent, timeOfPosition, type Viewer } from '../domain/event.js';
import { exclusionTest } from '../domain/selection.js';
import { isoTime } from '../domain/units.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Delivery } from '../store/lanes/deliveries.js';
import type { Page, PageRequest } from '../store/redis/shards.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';

export const DETAILS = {
  delivered: 'The receiver accepted it.',
  pending: 'It is waiting for its first attempt.',
  retrying: 'It has failed so far, and will be attempted again.',
  failed: 'It used up its retries. Retry or replay it.',
  inactive: 'The subscription is inactive. The event waits until it is reactivated, within retention.',
  skipped: 'It was skipped.',
  filtered_out: "Its payload does not pass the subscription's filter.",
  other_type: "Its type does not match the subscription's event.",
  not_in_audience: 'It is not addressed to this account.',
  before_subscription: 'It was accepted before the subscription was created. Replay can send it.',
  dropped: 'It was dropped with skip_backlog, or did not pass the filter as that was at the time. Replay can send it.',
  unknown: 'It is no longer owed, and the attempt log is too long to search here. List the attempts by event_id.',
};
export type Status = keyof typeof DETAILS;

export interface Explanation {
  subscription: StoredSubscription;
  status: Status;
  detail: string;
  delivery: Delivery | undefined;
  attempt: Attempt | undefined;
}

function statusOfOwed(delivery: Pick<Delivery, 'status'>, subscription: StoredSubscription): Status {
  return subscription.active || delivery.status === 'failed' ? delivery.status : 'inactive';
}

export async function explain(
  { store }: Services,
  event: StoredEvent,
  subscription: StoredSubscription,
  owner: Viewer,
): Promise<Explanation> {
  const exclusion = exclusionTest(subscription, owner)(event);
  // Type and audience never change, so with those there is nothing to look up.
  const neverOwed = exclusion === 'other_type' || exclusion === 'not_in_audience';
  const { delivery, routed } = neverOwed
    ? { delivery: undefined, routed: true }
    : await store.deliveries.find(subscription, event.position);
  const { attempt, complete } =
    neverOwed || !routed
      ? { attempt: undefined, complete: true }
      : await store.attempts.latestOf(subscription, event.id);

  function statusOfSettled(): Status {
    if (attempt?.outcome === 'delivered' || attempt?.outcome === 'skipped') return attempt.outcome;
    if (exclusion) return exclusion;
    if (event.position <= subscription.start && timeOfPosition(event.position) <= subscription.createdAt)
      return 'before_subscription';
    if (!routed) return statusOfOwed({ status: 'pending' }, subscription);
    return complete ? 'dropped' : 'unknown';
  }

  const status = delivery ? statusOfOwed(delivery, subscription) : statusOfSettled();
  const lastError = delivery && attempt?.error ? ` Last attempt at ${isoTime(attempt.time)}: ${attempt.error}` : '';
  return { subscription, status, detail: DETAILS[status] + lastError, delivery, attempt };
}

/** For each subscription of the viewer or of the named account, or with neither for those of every account. */
export async function explainEvent(
  services: Services,
  event: StoredEvent,
  { viewer, userId }: { viewer: Account | undefined; userId?: string | undefined },
  wanted: PageRequest,
): Promise<Page<Explanation>> {
  const { store } = services;
  const account = viewer ?? (userId === undefined ? undefined : await store.accounts.byUserId(userId));
  if (userId !== undefined && account?.userId !== userId) throw notFound('There is no account with that user_id.');

  const page = await (account
    ? store.subscriptions.page(account, wanted)
    : store.subscriptions.pageOfAllAccounts('subscriptions', wanted));
  const data: Explanation[] = [];
  // One after another, so that a long page cannot crowd out deliveries in Redis.
  for (const subscription of page.data) {
    const owner = account ?? (await store.accounts.byUserId(subscription.userId));
    if (owner) data.push(await explain(services, event, subscription, owner));
  }
  return { data, next: page.next };
}
