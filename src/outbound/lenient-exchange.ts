import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ClientPool } from './client-pool.js';
import type { Connector } from './connector.js';
import { Dial, type Stage } from './dial.js';
import type { Post } from './endpoint.js';
import { Exchange, MAX_ANSWER_BYTES, MAX_WIRE_BYTES, type Settlement, tooLong } from './exchange.js';
import { LenientParser } from './lenient-parser.js';

const PROTOCOLS = ['h2', 'http/1.1'];
const WATCH_MS = 50;
/** As long as curl waits for `100 Continue` before a large body. */
const HOLD_BODY_MS = 1000;

function closedEarly(): Error {
  return Object.assign(new Error(), { code: 'UND_ERR_SOCKET' });
}

function pairsOf(flat: string[]): [string, string][] {
  return flat.flatMap((name, i) => (i % 2 === 0 ? [[name, flat[i + 1]] as [string, string]] : []));
}

/** A request as curl makes it, on a connection of its own: HTTP/2 if the receiver offers it, else lenient HTTP/1. */
export class LenientExchange extends Exchange {
  private readonly dial = new Dial();

  constructor(
    private readonly pool: ClientPool,
    private readonly connector: Connector,
    private readonly post: Post,
    timeoutMs: number,
    settlement: Settlement,
  ) {
    super(settlement, timeoutMs, post.needsBody === true);
  }

  start(): void {
    this.connector
      .open(this.post.endpoint, this.dial, PROTOCOLS)
      .then((socket) => ((socket as TLSSocket).alpnProtocol === 'h2' ? this.sendHttp2(socket) : this.sendHttp1(socket)))
      .catch((error: Error) => this.fail(error));
  }

  protected stage(): Stage {
    return this.dial.stage;
  }

  protected whenMayClose(): Promise<void> | undefined {
    return this.pool.whenMayClose(this.post.endpoint);
  }

  protected release(): void {
    this.dial.cancel();
  }

  private sendHttp1(socket: Socket): void {
    const { endpoint, headers, body, holdsBody } = this.post;
    const parser = new LenientParser({
      head: (status, rawHeaders) => this.gotHead(status, rawHeaders),
      body: (chunk) => this.gotBody(chunk),
      end: () => this.complete(),
    });
    let bytes = 0;
    socket.on('data', (chunk: Buffer) => {
      try {
        parser.read(chunk);
      } catch (error) {
        this.fail(error as Error);
      }
      bytes += chunk.length;
      if (bytes <= (this.answer ? MAX_WIRE_BYTES : MAX_ANSWER_BYTES)) return;
      parser.stop();
      this.fail(tooLong());
    });
    const ended = (error: Error): void => {
      parser.stop();
      this.complete();
      this.fail(error);
    };
    socket.on('error', ended).on('close', () => ended(closedEarly()));

    const framing = ['host', new URL(endpoint.origin).host, 'connection', 'close', 'content-length', `${body.length}`];
    const lines = pairsOf([...framing, ...headers]).map(([name, value]) => `${name}: ${value}\r\n`);
    socket.cork();
    socket.write(`POST ${endpoint.path} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
    if (holdsBody) {
      const timer = setTimeout(() => this.answer ?? socket.write(body), HOLD_BODY_MS);
      this.dial.hold({ destroy: () => clearTimeout(timer) });
    } else socket.write(body);
    socket.uncork();
  }

  private async sendHttp2(socket: Socket): Promise<void> {
    const { connect } = await import('node:http2');
    if (this.over) return;
    if (socket.destroyed) throw socket.errored ?? closedEarly();
    const { endpoint, headers, body } = this.post;
    const settings = { enablePush: false, maxHeaderListSize: MAX_ANSWER_BYTES };
    const options = { createConnection: () => socket, settings, maxHeaderListPairs: 1000 };
    const session = this.dial.hold(connect(endpoint.origin, options).on('error', (error) => this.fail(error)));
    // The session takes the socket's bytes past JavaScript, so frames that it ignores can only be counted by looking.
    const watch = setInterval(() => socket.bytesRead > MAX_WIRE_BYTES && this.fail(tooLong()), WATCH_MS);
    this.dial.hold({ destroy: () => clearInterval(watch) });
    const own = Object.fromEntries(pairsOf(headers));
    const stream = session.request({
      ...own,
      ':method': 'POST',
      ':path': endpoint.path,
      'content-length': body.length,
    });
    const takeHead = (head: Record<string, unknown>): void =>
      this.gotHead(Number(head[':status']), Object.entries(head).flat().map(String));
    stream.on('headers', takeHead).on('response', takeHead);
    stream.on('data', (chunk: Buffer) => this.gotBody(chunk)).on('end', () => this.complete());
    stream.on('error', (error) => this.fail(error.cause instanceof Error ? error.cause : error));
    stream.on('close', () => this.fail(closedEarly())).end(body);
  }
}
