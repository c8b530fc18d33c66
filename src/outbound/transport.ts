import { LRUCache } from 'lru-cache';
import { ClientPool } from './client-pool.js';
import type { Connection } from './connection.js';
import type { Connector } from './connector.js';
import type { Endpoint, Post } from './endpoint.js';
import type { Answer, Settlement } from './exchange.js';
import { LenientExchange } from './lenient-exchange.js';
import { CutOff, NeedsLenience, StaleConnection, UndiciExchange } from './undici-exchange.js';

/** A receiver that was mended gets its keep-alive connections back after this long. */
const LENIENT_FOR_MS = 3_600_000;

/** Gets a POST to its receiver by whichever client can read the answer. Redirects are not followed. */
export class Transport {
  private readonly pool: ClientPool;
  /** By URL, so that one customer of a shared host does not slow the others. */
  private readonly lenient = new LRUCache<string, true>({ max: 10_000, ttl: LENIENT_FOR_MS });

  constructor(private readonly connector: Connector) {
    this.pool = new ClientPool(connector);
  }

  whenReady(endpoint: Endpoint): Promise<void> | undefined {
    return this.pool.whenReady(endpoint);
  }

  whenCaughtUp(): Promise<void> {
    return this.pool.whenCaughtUp();
  }

  /** The timeout covers resolving, connecting, sending and reading, and any second try. */
  post(post: Post, now: number, timeoutMs: number): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.lenient.get(post.endpoint.url)) this.leniently(post, timeoutMs, { resolve, reject });
      else this.strictly(this.pool.borrow(post.endpoint), post, now, timeoutMs, resolve, reject);
    });
  }

  close(): void {
    this.pool.close();
  }

  private strictly(
    connection: Connection,
    post: Post,
    startedAt: number,
    timeoutMs: number,
    resolve: Settlement['resolve'],
    giveUp: Settlement['reject'],
  ): void {
    const reject = (error: Error): void => {
      const now = Date.now();
      const left = timeoutMs - Math.max(now - startedAt, 0);
      const last = { resolve, reject: giveUp };
      if (error instanceof StaleConnection) {
        // The others that are idle were probably closed along with it, so this takes a new connection.
        this.strictly(this.pool.open(post.endpoint), post, now, left, resolve, giveUp);
      } else if (error instanceof NeedsLenience) {
        this.lenient.set(post.endpoint.url, true);
        this.leniently(post, left, last);
      } else if (error instanceof CutOff) this.leniently({ ...post, holdsBody: true }, left, last);
      else giveUp(error);
    };
    new UndiciExchange(this.pool, connection, post, timeoutMs, { resolve, reject }).start();
  }

  private leniently(post: Post, timeoutMs: number, settlement: Settlement): void {
    new LenientExchange(this.pool, this.connector, post, timeoutMs, settlement).start();
  }
}
