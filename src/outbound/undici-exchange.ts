import type { Dispatcher } from 'undici';
import type { ClientPool } from './client-pool.js';
import type { Connection } from './connection.js';
import type { Dial, Stage } from './dial.js';
import type { Post } from './endpoint.js';
import { Exchange, type Settlement } from './exchange.js';

const CLOSED = /^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/;
/** Some servers send this as they close an idle connection. */
const REQUEST_TIMEOUT = 408;
const VERSION_NOT_SUPPORTED = 505;

/** The connection had served before, and closed without an answer: the receiver had just given it up. */
export class StaleConnection extends Error {}

/** The receiver closed while a large body was on its way. Node drops an answer that it may have sent before. */
export class CutOff extends Error {}

/** The receiver answered, but not in a way that undici takes. */
export class NeedsLenience extends Error {}

/**
 * The only user of undici's older handler interface: for the newer one undici makes an adapter and parses the
 * headers of every answer. A test in test/network/sender.test.js fails when the interface changes.
 */
export class UndiciExchange extends Exchange implements Dispatcher.DispatchHandler {
  private readonly earlierDial: Dial | undefined;

  constructor(
    private readonly pool: ClientPool,
    private readonly connection: Connection,
    private readonly post: Post,
    timeoutMs: number,
    settlement: Settlement,
  ) {
    super(settlement, timeoutMs, post.needsBody === true);
    this.earlierDial = connection.dial;
  }

  start(): void {
    const { endpoint, headers, body } = this.post;
    this.connection.bytesRead = 0;
    this.connection.client.dispatch({ method: 'POST', path: endpoint.path, headers, body }, this);
  }

  onConnect(): void {}

  onHeaders(status: number, rawHeaders: Buffer[]): boolean {
    if (status === VERSION_NOT_SUPPORTED) process.nextTick(() => this.fail(new NeedsLenience()));
    else if (status === REQUEST_TIMEOUT && this.wasReused) process.nextTick(() => this.fail(new StaleConnection()));
    else this.gotHead(status, rawHeaders);
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.gotBody(chunk);
    return true;
  }

  onComplete(): void {
    this.complete();
  }

  onError(error: NodeJS.ErrnoException): void {
    if (!this.over) this.fail(this.meaningOf(error));
  }

  protected stage(): Stage {
    return this.connection.dial?.stage ?? 'open';
  }

  protected whenMayClose(): Promise<void> | undefined {
    return this.pool.whenMayClose(this.post.endpoint);
  }

  protected release(reusable: boolean): void {
    if (reusable) this.pool.giveBack(this.post.endpoint, this.connection);
    else this.connection.destroy();
  }

  private get wasReused(): boolean {
    return this.earlierDial !== undefined && this.connection.dial === this.earlierDial;
  }

  private meaningOf(error: NodeJS.ErrnoException): Error {
    const refusesHttp1 = error.code === 'ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL';
    if (this.connection.bytesRead > 0 || refusesHttp1) return new NeedsLenience();
    if (!CLOSED.test(error.code ?? '')) return error;
    if (this.wasReused) return new StaleConnection();
    return error.syscall === 'write' && this.stage() === 'open' ? new CutOff() : error;
  }
}
