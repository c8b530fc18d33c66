import type { IncomingHttpHeaders } from 'node:http';
import type { Client, Dispatcher } from 'undici';
import type { ClientPool } from './client-pool.js';

export interface Post {
  origin: string;
  path: string;
  headers: string[];
  body: Buffer;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** The body, or as much of it as was read. */
  chunks: Buffer[];
}

export class TimedOut extends Error {
  readonly code = 'timeout';
}

/** Up to this much of a response is read, which keeps the connection usable. Past it the connection is dropped. */
const MAX_RESPONSE_BYTES = 64 * 1024;
/** The status settles an attempt, so a body that stalls is waited for only briefly. */
const BODY_GRACE_MS = 1000;

class Exchange implements Dispatcher.DispatchHandler {
  private answer: Answer | undefined;
  private bytes = 0;
  private over = false;
  private timer: NodeJS.Timeout;

  constructor(
    private readonly pool: ClientPool,
    private readonly origin: string,
    private readonly client: Client,
    timeoutMs: number,
    private readonly promise: { resolve(answer: Answer): void; reject(error: Error): void },
  ) {
    this.timer = setTimeout(() => void this.timeOut(), Math.max(timeoutMs, 0));
  }

  // undici tells its two handler interfaces apart by this method.
  onRequestStart(): void {}

  onResponseStart(_controller: unknown, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    this.answer = { status, headers, chunks: [] };
    // Most bodies come with their headers, and need no timer.
    process.nextTick(() => {
      if (!this.over) setTimeout(() => this.cutShort(), BODY_GRACE_MS).unref();
    });
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    if (this.bytes > MAX_RESPONSE_BYTES) return;
    this.answer?.chunks.push(chunk);
    this.bytes += chunk.length;
    if (this.bytes > MAX_RESPONSE_BYTES) process.nextTick(() => this.cutShort());
  }

  onResponseEnd(): void {
    if (!this.end() || !this.answer) return;
    this.pool.giveBack(this.origin, this.client);
    this.promise.resolve(this.answer);
  }

  onResponseError(_controller: unknown, error: Error): void {
    if (!this.end()) return;
    void this.client.destroy();
    if (this.answer) this.promise.resolve(this.answer);
    else this.promise.reject(error);
  }

  private async timeOut(): Promise<void> {
    await this.pool.whenMayClose(this.origin);
    this.cutShort();
  }

  private cutShort(): void {
    if (!this.over) this.onResponseError(undefined, new TimedOut());
  }

  private end(): boolean {
    if (this.over) return false;
    this.over = true;
    clearTimeout(this.timer);
    return true;
  }
}

/** One POST. The timeout covers resolving, connecting, sending and reading. Redirects are not followed. */
export function post(pool: ClientPool, { origin, path, headers, body }: Post, timeoutMs: number): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const client = pool.borrow(origin);
    const exchange = new Exchange(pool, origin, client, timeoutMs, { resolve, reject });
    client.dispatch({ method: 'POST', path, headers, body }, exchange);
  });
}
