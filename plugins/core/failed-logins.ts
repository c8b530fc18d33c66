import { LRUCache } from 'lru-cache';
import { Problem } from '../../src/domain/errors.js';

const WINDOW_MS = 60_000;
/** A token this long cannot be found by guessing, at any rate of requests. */
const UNGUESSABLE_LENGTH = 24;

/**
 * Counts wrong tokens by address, in memory, so that strangers cause no work in Redis. An address over the limit
 * cannot try short tokens, yet a producer that shares the address is not locked out.
 */
export class FailedLogins {
  private readonly counts = new LRUCache<string, number>({ max: 100_000, ttl: WINDOW_MS, noUpdateTTL: true });
  private readonly proven = new LRUCache<string, true>({ max: 10_000 });

  constructor(private readonly limit: number) {}

  mayTry(address: string, token: string): boolean {
    return (
      token.length >= UNGUESSABLE_LENGTH ||
      (this.counts.get(address) ?? 0) < this.limit ||
      this.proven.has(`${address} ${token}`)
    );
  }

  succeeded(address: string, token: string): void {
    if (token.length < UNGUESSABLE_LENGTH) this.proven.set(`${address} ${token}`, true);
  }

  /** Returns the 429 once the address is over the limit. */
  failed(address: string): Problem | undefined {
    const count = (this.counts.get(address) ?? 0) + 1;
    this.counts.set(address, count);
    if (count <= this.limit) return undefined;
    const detail = `This address has sent over ${this.limit} wrong tokens in a minute (WEBHOOK_FAILED_LOGIN_LIMIT). Check the token.`;
    return new Problem(429, 'too_many_failed_logins', detail, Math.ceil(this.counts.getRemainingTTL(address) / 1000));
  }
}
