import type { StoredAttempt } from '../domain/attempt.js';
import { notFound } from '../domain/errors.js';
import type { Services } from '../services.js';
import type { Delivery } from '../store/lanes/deliveries.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';
import { findAttempt } from './attempts.js';

export async function actOnDelivery(
  { store }: Services,
  subscription: StoredSubscription,
  eventId: string,
  action: 'retry' | 'skip',
): Promise<void> {
  const position = store.log.positionOf(eventId);
  if (position && (await store.deliveries[action](subscription, position))) return;
  throw notFound('The subscription has no pending, retrying or failed delivery of that event. Replay sends one again.');
}

/** By position, for those that have had one. */
export async function lastAttemptsOf(
  services: Services,
  subscription: StoredSubscription,
  deliveries: Delivery[],
): Promise<Map<number, StoredAttempt | undefined>> {
  const found = new Map<number, StoredAttempt | undefined>();
  // One after another, so that a long page cannot crowd out deliveries in Redis.
  for (const { position, status } of deliveries) {
    if (status === 'pending') continue;
    found.set(position, await findAttempt(services, subscription, { eventId: services.store.log.idOf(position) }));
  }
  return found;
}
