import { positionBefore, type StoredEvent } from '../domain/event.js';
import type { EventQuery } from '../domain/history.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import { countUndelivered, positionsWithStatus } from '../store/history/undelivered.js';
import type { DeliveryStatus } from '../store/lanes/deliveries.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';
import { attemptLogOf } from './attempts.js';
import { walkEvents } from './events.js';

/** Between two times in ms: what was delivered or skipped then, and how the undelivered events of that time stand. */
export async function countByStatus(
  { history }: Services,
  subscription: StoredSubscription,
  since: number,
  until: number,
): Promise<Record<DeliveryStatus | 'delivered' | 'skipped', number>> {
  const [{ delivered, skipped }, { pending, retrying, failed }] = await Promise.all([
    history.countAttempts(attemptLogOf(subscription), since, until),
    countUndelivered(subscription, positionBefore(since), positionBefore(until + 1)),
  ]);
  return { delivered, skipped, pending, retrying, failed };
}

/** The lane knows which these are, so no other event is read. */
async function* eventsWithStatus(
  { history }: Services,
  subscription: StoredSubscription,
  status: 'retrying' | 'failed',
  query: EventQuery,
): AsyncGenerator<StoredEvent> {
  for (let rest = query; ; ) {
    const positions = await positionsWithStatus(subscription, status, rest);
    for (const position of positions) for await (const events of history.eventsAt([position])) yield* events;
    const last = positions[query.count - 1];
    if (!last) return;
    rest = query.newestFirst ? { ...query, through: last - 1 } : { ...query, after: last };
  }
}

/** The account's events that may have been owed to the subscription, and may have the status. `explain` tells. */
export function candidateEvents(
  services: Services,
  account: Account,
  subscription: StoredSubscription,
  query: Omit<EventQuery, 'viewer'>,
  status?: DeliveryStatus,
): AsyncGenerator<StoredEvent> {
  if (status === 'retrying' || status === 'failed') return eventsWithStatus(services, subscription, status, query);
  const after = status ? Math.max(query.after, positionBefore(subscription.oldestWaiting ?? Date.now())) : query.after;
  return walkEvents(services, { ...query, after, viewer: account, patterns: query.patterns ?? subscription.events });
}

/** Every subscription of the account, oldest first. Their number is limited. */
export async function subscriptionsOf({ store }: Services, account: Account): Promise<StoredSubscription[]> {
  const all: StoredSubscription[] = [];
  for (let cursor: string | null = ''; cursor !== null; ) {
    const { data, next }: { data: StoredSubscription[]; next: string | null } = await store.subscriptions.page(
      account,
      { limit: 1000, cursor },
    );
    all.push(...data);
    cursor = next;
  }
  return all;
}
