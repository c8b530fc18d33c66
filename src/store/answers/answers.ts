import { digestOf } from '../../domain/identity.js';
import type { Keyring } from '../../domain/keyring.js';
import type { Connection } from '../redis/connection.js';

const PREFIX = 'hl:answer:';
const CLAIMED = '';

/** Answers that are kept for repeats of their requests. They are sealed, as some hold a secret or a token. */
export class Answers {
  constructor(
    private readonly redis: Connection,
    private readonly keyring: Keyring,
  ) {}

  /** The answer that was kept, or whether it is now for the caller to find one or another is at it. */
  async claim(request: string, forMs: number): Promise<{ answer: string } | 'claimed' | 'busy'> {
    const key = PREFIX + digestOf(request);
    const kept = await this.redis.set(key, CLAIMED, 'PX', forMs, 'NX', 'GET');
    if (kept === null) return 'claimed';
    if (kept === CLAIMED) return 'busy';
    if (this.keyring.holds(kept.slice(0, kept.indexOf('.')))) return { answer: this.keyring.open(kept, key) };
    // Its key has been retired. Answers are too short-lived for `rekey` to carry them.
    await this.release(request);
    return 'busy';
  }

  async keep(request: string, answer: string, forMs: number): Promise<void> {
    const key = PREFIX + digestOf(request);
    await this.redis.set(key, this.keyring.seal(answer, key), 'PX', forMs);
  }

  async release(request: string): Promise<void> {
    await this.redis.del(PREFIX + digestOf(request));
  }
}
