import { BadAnswer } from './exchange.js';

export interface ParserEvents {
  head(status: number, rawHeaders: string[]): void;
  body(chunk: Buffer): void;
  end(): void;
}

const STATUS_LINE = /^HTTP\/\d(?:\.\d)?\s+([1-9]\d\d)/i;
const NEWLINE = 0x0a;

function notHttp(start: string): BadAnswer {
  if (start.startsWith('\x15\x03'))
    return new BadAnswer('The receiver expects TLS. The subscriber must change the URL to https://.');
  if (start.startsWith('\0\0') && (start[3] === '\x04' || start[3] === '\x07')) {
    return new BadAnswer(
      'The receiver speaks only HTTP/2, without announcing it in TLS. The subscriber must have it take HTTP/1.1, or offer h2 over https://.',
    );
  }
  return new BadAnswer('The answer is not HTTP. The subscriber should check the host and port of the URL.');
}

/**
 * Reads an HTTP/1 answer as curl does: only the status line has to be right. (`node:http` with `insecureHTTPParser`
 * still refuses some that curl takes, such as a repeated Content-Length.) That is safe because the connection serves
 * one request, so a wrong guess at where the answer ends cannot spill into another.
 */
export class LenientParser {
  private state: 'status' | 'headers' | 'chunk-size' | 'data' | 'done' = 'status';
  private line = '';
  private status = 0;
  private headers: string[] = [];
  private chunked = false;
  /** Of the body, or of its current chunk. */
  private remaining = 0;

  constructor(private readonly events: ParserEvents) {}

  /** Throws a BadAnswer for what is not HTTP. */
  read(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && this.state !== 'done'; ) {
      at += this.state === 'data' ? this.readData(bytes.subarray(at)) : this.readLine(bytes.subarray(at));
    }
  }

  /** No more will be read. A final status counts, though its headers never ended. */
  stop(): void {
    if (this.state === 'status') this.status = Number(STATUS_LINE.exec(this.line)?.[1] ?? 0);
    if ((this.state === 'status' || this.state === 'headers') && this.status >= 200)
      this.events.head(this.status, this.headers);
    this.state = 'done';
  }

  private readData(bytes: Buffer): number {
    const data = bytes.subarray(0, Math.min(this.remaining, bytes.length));
    this.events.body(data);
    this.remaining -= data.length;
    if (this.remaining === 0 && this.chunked) this.state = 'chunk-size';
    else if (this.remaining === 0) this.finish();
    return data.length;
  }

  private readLine(bytes: Buffer): number {
    const end = bytes.indexOf(NEWLINE);
    const wasShort = this.line.length < 5;
    this.line += bytes.toString('latin1', 0, end < 0 ? bytes.length : end);
    if (end < 0) {
      // What is not HTTP may never have a line end.
      const isOther = this.state === 'status' && wasShort && this.line.length >= 5 && !/^\s*H/i.test(this.line);
      if (isOther) throw notHttp(this.line);
      return bytes.length;
    }
    const line = this.line.endsWith('\r') ? this.line.slice(0, -1) : this.line;
    this.line = '';
    if (this.state === 'headers') this.takeHeader(line);
    else if (line !== '' && this.state === 'status') this.takeStatus(line);
    else if (line !== '') this.expect(Number.parseInt(line, 16));
    return end + 1;
  }

  private takeStatus(line: string): void {
    const [, status] = STATUS_LINE.exec(line.trimStart()) ?? [];
    if (!status) throw notHttp(line);
    this.status = Number(status);
    this.headers = [];
    this.state = 'headers';
  }

  private takeHeader(line: string): void {
    const colon = line.indexOf(':');
    if (line === '') this.endHead();
    else if (/^[ \t]/.test(line) && this.headers.length > 0) this.headers.push(`${this.headers.pop()} ${line.trim()}`);
    else if (colon > 0) this.headers.push(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }

  private endHead(): void {
    const { status, headers } = this;
    const header = (name: string): string => headers.find((_, i) => i % 2 === 1 && headers[i - 1] === name) ?? '';
    const length = Number.parseInt(header('content-length'), 10);
    this.events.head(status, headers);
    this.chunked = /chunked/i.test(header('transfer-encoding'));
    if (status < 200) this.state = 'status';
    else if (status === 204 || status === 304) this.finish();
    else if (this.chunked) this.state = 'chunk-size';
    else this.expect(length >= 0 ? length : Infinity);
  }

  private expect(length: number): void {
    this.remaining = length;
    if (length > 0) this.state = 'data';
    else this.finish();
  }

  private finish(): void {
    this.state = 'done';
    this.events.end();
  }
}
