import { Problem } from '../domain/errors.js';
import type { Services } from '../services.js';
import type { Laggard } from '../store/history/holdings.js';

/** The subscriptions that are furthest behind, each with its callback's origin: a path or query may be a secret. */
export async function furthestBehind({ store }: Services, count: number): Promise<(Laggard & { origin: string })[]> {
  const described = (await store.holdings.furthestBehind(count)).map(async (laggard) => {
    const subscription = await store.subscriptions.getOfAnyAccount(laggard.subscriptionId).catch((error: unknown) => {
      // It has just been deleted.
      if (!(error instanceof Problem)) throw error;
    });
    return subscription ? [{ ...laggard, origin: new URL(subscription.callback.url).origin }] : [];
  });
  return (await Promise.all(described)).flat();
}
