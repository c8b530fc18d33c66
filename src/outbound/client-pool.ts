import { Connection } from './connection.js';
import { ConnectionPacer } from './connection-pacer.js';
import type { Connector } from './connector.js';
import type { Endpoint } from './endpoint.js';

const MAX_IDLE = 4096;
const IDLE_MS = 10_000;

/**
 * Lends out keep-alive connections, one undici Client each. undici's own Pool looks through all of an origin's
 * connections for every request, which thousands of hanging ones make slow, and cannot end a request that is still
 * connecting.
 */
export class ClientPool {
  private readonly idle = new Map<string, Connection[]>();
  private idleCount = 0;
  private readonly opening = new ConnectionPacer(4);
  private readonly closing = new ConnectionPacer(4, 1);
  private readonly timer = setInterval(() => this.closeIdleBefore(Date.now() - IDLE_MS), IDLE_MS).unref();

  constructor(private readonly connector: Connector) {}

  /** What to wait for before borrowing. */
  whenReady({ poolKey }: Endpoint): Promise<void> | undefined {
    return this.idle.get(poolKey)?.length ? undefined : this.opening.wait(poolKey);
  }

  whenCaughtUp(): Promise<void> {
    return this.opening.whenCaughtUp();
  }

  /** Requests that began together time out together. */
  whenMayClose({ poolKey }: Endpoint): Promise<void> | undefined {
    return this.closing.wait(poolKey);
  }

  borrow(endpoint: Endpoint): Connection {
    const lent = this.idle.get(endpoint.poolKey)?.pop();
    if (!lent) return this.open(endpoint);
    this.idleCount--;
    if (!lent.hostHasMoved) return lent;
    lent.destroy();
    return this.open(endpoint);
  }

  open(endpoint: Endpoint): Connection {
    return new Connection(this.connector, endpoint);
  }

  giveBack({ poolKey }: Endpoint, connection: Connection): void {
    const now = Date.now();
    // Those that have waited a while make room first: the one in hand is the likelier to be used again.
    if (this.idleCount >= MAX_IDLE) this.closeIdleBefore(now - 100);
    connection.idleSince = now;
    connection.checkAddress(now);
    const connections = this.idle.get(poolKey) ?? [];
    if (connections.push(connection) === 1) this.idle.set(poolKey, connections);
    this.idleCount++;
    this.opening.admit(poolKey);
  }

  close(): void {
    clearInterval(this.timer);
    this.closeIdleBefore(Infinity);
  }

  private closeIdleBefore(time: number): void {
    for (const [poolKey, connections] of this.idle) {
      const firstKept = connections.findIndex(({ idleSince }) => idleSince >= time);
      const old = connections.splice(0, firstKept < 0 ? connections.length : firstKept);
      for (const connection of old) connection.destroy();
      this.idleCount -= old.length;
      if (connections.length === 0) this.idle.delete(poolKey);
    }
  }
}
