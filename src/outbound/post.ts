import { type Client, type Dispatcher, util } from 'undici';
import type { ClientPool } from './client-pool.js';

export interface Post {
  origin: string;
  path: string;
  headers: string[];
  body: Buffer;
}

export interface Answer {
  status: number;
  /** Names and values in turn, unparsed: most answers need none of them. */
  rawHeaders: Buffer[];
  /** The body, or as much of it as was read. */
  chunks: Buffer[];
}

export function headerOf({ rawHeaders }: Answer, name: string): string | undefined {
  const at = rawHeaders.findIndex((item, i) => i % 2 === 0 && util.headerNameToString(item) === name);
  return at < 0 ? undefined : rawHeaders[at + 1]?.toString('latin1');
}

export class TimedOut extends Error {
  readonly code = 'timeout';
}

/** Up to this much of a response is read, which keeps the connection usable. Past it the connection is dropped. */
const MAX_RESPONSE_BYTES = 64 * 1024;
/** The status settles an attempt, so a body that stalls is waited for only briefly. */
const BODY_GRACE_MS = 1000;

/** undici's older handler interface: for the newer one it makes an adapter and parses the headers of every answer. */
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
    private readonly resolve: (answer: Answer) => void,
    private readonly reject: (error: Error) => void,
  ) {
    this.timer = setTimeout(() => void this.timeOut(), Math.max(timeoutMs, 0));
  }

  onConnect(): void {}

  onHeaders(status: number, rawHeaders: Buffer[]): boolean {
    if (status < 200) return true;
    this.answer = { status, rawHeaders, chunks: [] };
    // Most bodies come with their headers, and need no timer.
    process.nextTick(() => {
      if (!this.over) setTimeout(() => this.cutShort(), BODY_GRACE_MS).unref();
    });
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.bytes > MAX_RESPONSE_BYTES) return true;
    this.answer?.chunks.push(chunk);
    this.bytes += chunk.length;
    if (this.bytes > MAX_RESPONSE_BYTES) process.nextTick(() => this.cutShort());
    return true;
  }

  onComplete(): void {
    if (!this.end() || !this.answer) return;
    this.pool.giveBack(this.origin, this.client);
    this.resolve(this.answer);
  }

  onError(error: Error): void {
    if (!this.end()) return;
    void this.client.destroy();
    if (this.answer) this.resolve(this.answer);
    else this.reject(error);
  }

  private async timeOut(): Promise<void> {
    await this.pool.whenMayClose(this.origin);
    this.cutShort();
  }

  private cutShort(): void {
    if (!this.over) this.onError(new TimedOut());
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
    const exchange = new Exchange(pool, origin, client, timeoutMs, resolve, reject);
    client.dispatch({ method: 'POST', path, headers, body }, exchange);
  });
}
