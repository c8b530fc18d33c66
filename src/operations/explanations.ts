import type { StoredAttempt } from '../domain/attempt.js';
import { notFound } from '../domain/errors.js';
import { type StoredEvent, timeOfPosition } from '../domain/event.js';
import { exclusionTest } from '../domain/selection.js';
import { isoTime } from '../domain/units.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Delivery } from '../store/lanes/deliveries.js';
import type { Page, PageRequest } from '../store/redis/shards.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';
import { findAttempt } from './attempts.js';

export const DETAILS = {
  delivered: 'The receiver accepted it.',
  pending: 'It is waiting for its first attempt.',
  retrying: 'It has failed so far, and will be attempted again.',
  failed: 'It used up its retries. Retry or replay it.',
  inactive: 'The subscription is inactive. The event waits until it is reactivated, within retention.',
  suspended: 'The account is suspended. The event waits until that is lifted, within retention.',
  skipped: 'It was skipped.',
  erased: 'Its payload was erased, so it is not sent again.',
  filtered_out: "Its payload does not pass the subscription's filter.",
  other_type: "Its type matches none of the subscription's events.",
  other_channel: "It has none of the subscription's channels.",
  not_in_audience: 'It is not addressed to this account.',
  before_subscription: 'It was accepted before the subscription was created. Replay can send it.',
  dropped:
    'It was dropped with skip_backlog, or the subscription did not select it at the time, or its attempts are no longer kept. Replay can send it.',
};
export type Status = keyof typeof DETAILS;

export interface Explanation {
  subscription: StoredSubscription;
  status: Status;
  detail: string;
  /** Present while the event is owed, or has used up its retries. */
  delivery: Delivery | undefined;
  attempt: StoredAttempt | undefined;
}

/** The latest attempt; for an event that is no longer owed, the one that delivered it if any did. */
async function tellingAttempt(
  services: Services,
  subscription: StoredSubscription,
  eventId: string,
  isOwed: boolean,
): Promise<StoredAttempt | undefined> {
  const latest = await findAttempt(services, subscription, { eventId });
  if (isOwed || !latest || latest.outcome === 'delivered') return latest;
  return (await findAttempt(services, subscription, { eventId, succeeded: true })) ?? latest;
}

export async function explain(
  services: Services,
  event: StoredEvent,
  subscription: StoredSubscription,
  owner: Account,
): Promise<Explanation> {
  const exclusion = exclusionTest(subscription, owner)(event);
  const neverOwed = exclusion === 'not_in_audience';
  const { delivery, routed } = neverOwed
    ? { delivery: undefined, routed: true }
    : await services.store.deliveries.find(subscription, event.position);
  const attempt = neverOwed ? undefined : await tellingAttempt(services, subscription, event.id, Boolean(delivery));

  function statusOfOwed(status: Delivery['status']): Status {
    if (event.erased) return 'erased';
    if (status === 'failed') return status;
    if (owner.suspended) return 'suspended';
    return subscription.active ? status : 'inactive';
  }

  function statusOfSettled(): Status {
    if (attempt?.outcome === 'delivered') return 'delivered';
    // Without its payload, no filter can be judged.
    if (event.erased && (!exclusion || exclusion === 'filtered_out')) return 'erased';
    if (attempt?.outcome === 'skipped') return 'skipped';
    if (exclusion && (neverOwed || !attempt)) return exclusion;
    if (event.position <= subscription.start && timeOfPosition(event.position) <= subscription.createdAt)
      return 'before_subscription';
    const cameWhileDisabled = subscription.disabled && event.position > subscription.selectedAfter;
    return routed || cameWhileDisabled ? 'dropped' : statusOfOwed('pending');
  }

  const status = delivery ? statusOfOwed(delivery.status) : statusOfSettled();
  const sentences = [
    DETAILS[status],
    status === 'delivered' && event.erased && DETAILS.erased,
    delivery && attempt?.error && `Last attempt at ${isoTime(attempt.time)}: ${attempt.error}`,
  ];
  return { subscription, status, detail: sentences.filter(Boolean).join(' '), delivery, attempt };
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
