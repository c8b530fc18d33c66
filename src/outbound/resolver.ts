import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

/** Gives the IP addresses of a host name. */
export type Resolver = (hostname: string) => Promise<string[]>;

const FRESH_MS = 10_000;
/** An answer older than this is used only when the next takes longer than `PATIENCE_MS`. */
const TRUSTED_MS = 30_000;
const PATIENCE_MS = 1000;
const KEPT_MS = 300_000;

const systemResolver: Resolver = async (hostname) =>
  (await lookup(hostname, { all: true })).map(({ address }) => address);

/**
 * Lookups share a few threads, which dead name servers can tie up. So a name has one lookup at a time, and a name
 * that is in use goes on with its last answer while the next is fetched.
 */
export function cachingResolver(resolve: Resolver = systemResolver): Resolver {
  const answers = new LRUCache<string, { addresses: string[]; time: number }>({ max: 10_000, ttl: KEPT_MS });
  const running = new Map<string, Promise<string[]>>();

  function refresh(hostname: string): Promise<string[]> {
    const started =
      running.get(hostname) ??
      resolve(hostname)
        .then((addresses) => {
          answers.set(hostname, { addresses, time: Date.now() });
          return addresses;
        })
        .finally(() => running.delete(hostname));
    running.set(hostname, started);
    return started;
  }

  return async (hostname) => {
    const known = answers.get(hostname);
    if (!known) return refresh(hostname);
    const age = Date.now() - known.time;
    if (age >= 0 && age <= FRESH_MS) return known.addresses;
    const next = refresh(hostname).catch(() => {
      answers.delete(hostname);
      return known.addresses;
    });
    return age > TRUSTED_MS
      ? Promise.race([next, sleep(PATIENCE_MS, known.addresses, { ref: false })])
      : known.addresses;
  };
}
