import type { Socket } from 'node:net';
import { Client } from 'undici';
import type { Connector } from './connector.js';
import { Dial } from './dial.js';
import type { Endpoint } from './endpoint.js';
import { MAX_ANSWER_BYTES, MAX_WIRE_BYTES, tooLong } from './exchange.js';

/** A connection that stays busy is never opened again, so its host is looked up this often. */
const RECHECK_MS = 10_000;
const PROTOCOLS = ['http/1.1'];
/** Without one, undici makes an error for each connection, whose stack costs as much as the closing. */
const GIVEN_UP = new Error('The connection was given up');

/** A keep-alive connection. Its undici Client opens it again when the receiver has closed it. */
export class Connection {
  readonly client: Client;
  /** The latest opening. */
  dial: Dial | undefined;
  /** Since the latest request began. */
  bytesRead = 0;
  idleSince = 0;
  hostHasMoved = false;
  private checkedAt = 0;

  constructor(
    private readonly connector: Connector,
    private readonly endpoint: Endpoint,
  ) {
    this.client = new Client(endpoint.origin, {
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: MAX_ANSWER_BYTES,
      connect: (_options, done) => {
        this.dial = new Dial();
        this.checkedAt = Date.now();
        connector.open(endpoint, this.dial, PROTOCOLS).then(
          (socket) => {
            done(null, socket);
            this.countBytes(socket);
          },
          (error: Error) => done(error, null),
        );
      },
    });
  }

  /** No request waits for the lookup. */
  checkAddress(now: number): void {
    if (Math.abs(now - this.checkedAt) < RECHECK_MS || !this.dial) return;
    this.checkedAt = now;
    void this.connector.hasMoved(this.endpoint, this.dial.address).then((moved) => {
      this.hostHasMoved = moved;
    });
  }

  destroy(): void {
    void this.client.destroy(GIVEN_UP);
    if (this.dial?.stage !== 'open') this.dial?.cancel();
  }

  /** undici listens for `readable` by now, so this sees what it reads and does not set the socket flowing. */
  private countBytes(socket: Socket): void {
    socket.on('data', (chunk: Buffer) => {
      this.bytesRead += chunk.length;
      if (this.bytesRead > MAX_WIRE_BYTES) socket.destroy(tooLong());
    });
  }
}
