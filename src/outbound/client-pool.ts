import { type buildConnector, Client } from 'undici';
import { ConnectionPacer } from './connection-pacer.js';

const MAX_IDLE = 4096;
const IDLE_MS = 10_000;

/**
 * Lends out keep-alive connections, one undici Client each. undici's own Pool looks through all of an origin's
 * connections for every request, which thousands of hanging ones make slow, and cannot end a request that is still
 * connecting.
 */
export class ClientPool {
  private readonly idle = new Map<string, { client: Client; since: number }[]>();
  private idleCount = 0;
  private readonly opening = new ConnectionPacer(4);
  private readonly openingOnSpec = new ConnectionPacer(2, 3);
  private readonly closing = new ConnectionPacer(4, 1);
  private readonly timer = setInterval(() => this.closeIdleBefore(Date.now() - IDLE_MS), IDLE_MS).unref();

  constructor(private readonly connect: buildConnector.connector) {}

  /** What to wait for before borrowing. A speculative request may well hang, so it leaves the processor time to spare. */
  whenReady(origin: string, speculative: boolean): Promise<void> | undefined {
    if (this.idle.get(origin)?.length) return undefined;
    return (speculative ? this.openingOnSpec : this.opening).wait(origin);
  }

  /** Requests that began together time out together. */
  whenMayClose(origin: string): Promise<void> | undefined {
    return this.closing.wait(origin);
  }

  borrow(origin: string): Client {
    const lent = this.idle.get(origin)?.pop();
    if (!lent) return new Client(origin, { connect: this.connect, headersTimeout: 0, bodyTimeout: 0 });
    this.idleCount--;
    return lent.client;
  }

  giveBack(origin: string, client: Client): void {
    // Those that have waited a while make room first: the one in hand is the likelier to be used again.
    if (this.idleCount >= MAX_IDLE) this.closeIdleBefore(Date.now() - 100);
    const clients = this.idle.get(origin) ?? [];
    if (clients.push({ client, since: Date.now() }) === 1) this.idle.set(origin, clients);
    this.idleCount++;
    if (!this.opening.admit(origin)) this.openingOnSpec.admit(origin);
  }

  close(): void {
    clearInterval(this.timer);
    this.closeIdleBefore(Infinity);
  }

  private closeIdleBefore(time: number): void {
    for (const [origin, clients] of this.idle) {
      const firstKept = clients.findIndex(({ since }) => since >= time);
      const old = clients.splice(0, firstKept < 0 ? clients.length : firstKept);
      for (const { client } of old) void client.destroy();
      this.idleCount -= old.length;
      if (clients.length === 0) this.idle.delete(origin);
    }
  }
}
