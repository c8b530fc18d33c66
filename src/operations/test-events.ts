import type { Attempt, StoredAttempt } from '../domain/attempt.js';
import { notFound, Problem } from '../domain/errors.js';
import { type NewEvent, RESERVED_PREFIX } from '../domain/event.js';
import { newId } from '../domain/identity.js';
import { limits } from '../domain/limits.js';
import { messageFor, toOutgoing } from '../domain/message.js';
import type { Subscription } from '../domain/subscription.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';
import { requireNotSuspended } from './accounts.js';

export type Example = Pick<NewEvent, 'type' | 'payload'>;

const testsInFlight = new Map<string, number>();

async function withinLimit(userId: string, send: () => Promise<Attempt>): Promise<Attempt> {
  const count = (change: number): void => {
    const total = (testsInFlight.get(userId) ?? 0) + change;
    if (total > 0) testsInFlight.set(userId, total);
    else testsInFlight.delete(userId);
  };
  if (testsInFlight.get(userId) === limits.testsInFlight) {
    throw new Problem(
      429,
      'rate_limited',
      `The account has ${limits.testsInFlight} test events under way. Wait for one.`,
      1,
    );
  }
  count(1);
  return send().finally(() => count(-1));
}

/** Sent past the lane, so that it works for an inactive or waiting subscription and leaves its health alone. */
async function sendTest(
  { sender, settings }: Services,
  { id, callback, options }: Subscription,
  example?: Example,
): Promise<Attempt> {
  const payload = Buffer.from(JSON.stringify({ subscription_id: id }));
  const stored = {
    id: newId('evt_test'),
    position: Date.now() * 1000,
    type: `${RESERVED_PREFIX}test`,
    payload,
    ...example,
  };
  const event = toOutgoing(stored, settings.source);
  const message = messageFor([{ event }], options);
  const result = await sender.send(sender.prepare({ options, callback }), message);
  const batchId = message.id === event.id ? null : message.id;
  return {
    ...result,
    time: Date.now(),
    eventId: event.id,
    number: 1,
    outcome: result.ok ? 'delivered' : 'failed',
    batchId,
    manual: true,
  };
}

/** Sends the example, or else an event of Hooklane's own, and logs the attempt. */
export async function testSubscription(
  services: Services,
  account: Account,
  subscription: StoredSubscription,
  example?: Example,
): Promise<StoredAttempt> {
  requireNotSuspended(account);
  const attempt = await withinLimit(subscription.userId, () => sendTest(services, subscription, example));
  const sequence = await services.store.attempts.record(subscription, attempt);
  if (sequence === undefined) throw notFound('The subscription was deleted during the test.');
  return { ...attempt, subscriptionId: subscription.id, sequence };
}
