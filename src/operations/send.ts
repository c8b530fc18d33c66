import { LRUCache } from 'lru-cache';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Receipt, Submission } from '../store/log/intake.js';
import { acceptEvents } from './trigger.js';

export type Addressee = Pick<Account, 'userId' | 'createdAt'>;

const MAX_REMEMBERED = 200_000;
/** It matters only when a process died between changing a name and outdating the version. */
const REMEMBERED_MS = 600_000;

/**
 * Makes the function that accepts an event for the account of some name. Reading the account each time would add half
 * to the cost, so names are remembered under the catalogue's version. Whatever frees a name outdates that version, and
 * the log takes no event that was made under an old one.
 */
export function eventSender(
  services: Services,
): (name: string, find: () => Promise<Addressee>, eventFor: (to: Addressee) => Submission) => Promise<Receipt> {
  const remembered = new LRUCache<string, Addressee & { version: number }>({
    maxSize: MAX_REMEMBERED,
    sizeCalculation: () => 1,
    ttl: REMEMBERED_MS,
  });
  return async (name, find, eventFor) => {
    const [receipt] = await acceptEvents(services, async ({ version }) => {
      const known = remembered.get(name);
      if (known?.version === version) return [eventFor(known)];
      const { userId, createdAt } = await find();
      remembered.set(name, { userId, createdAt, version });
      return [eventFor({ userId, createdAt })];
    });
    return receipt as Receipt;
  };
}
