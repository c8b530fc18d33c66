import { isUtf8 } from 'node:buffer';
import { Problem } from '../../src/domain/errors.js';
import { JsonSlicer } from '../../src/domain/json-slicer.js';
import { CommandError } from '../failure.js';
import type { Input } from '../input.js';

const NEWLINE = 0x0a;
const SPACING = new Set(Buffer.from(' \t\r\n'));
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
/** The most that any service can be set to take. */
const MAX_VALUE_BYTES = 16 * 1024 * 1024;
/** The longest token that is judged at its start, `\u0000`: a fault this near the end may only be a cut. */
const CUT_BYTES = 6;

const NOT_UTF8 = 'The bytes are not valid UTF-8. Save the file as UTF-8.';
/** How ISO-2022-JP and its kin switch to another character set. They use no byte that UTF-8 forbids. */
const CHARSET_SHIFTS = ['\x1b$', '\x1b('];

/** In Shift-JIS, GBK or Big5 a character can end in the byte of `\`, which then looks like a fault of the JSON. */
function isUtf8UpTo(bytes: Buffer, position: number): boolean {
  if (CHARSET_SHIFTS.includes(bytes.toString('latin1', position, position + 2))) return false;
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes.subarray(0, position + CUT_BYTES), { stream: true });
    return true;
  } catch {
    return false;
  }
}

export interface Value {
  bytes: Buffer;
  /** The line of the input on which it starts. */
  line: number;
}

/** Cuts a stream into JSON values, each as its own bytes. They may lie on one line or on several. */
export class ValueReader {
  private readonly chunks: AsyncIterator<Buffer>;
  private buffer: Buffer = Buffer.alloc(0);
  private line = 1;
  private ended = false;

  constructor(private readonly input: Input) {
    this.chunks = input.chunks[Symbol.asyncIterator]();
  }

  /** Values one after another, as in JSON Lines. */
  async *values(): AsyncGenerator<Value> {
    while (await this.hasMore()) yield await this.read((slicer) => slicer.value());
  }

  /** Objects one after another, or in arrays. */
  async *objects(): AsyncGenerator<Value> {
    const readObject = (): Promise<Value> => this.read((slicer) => slicer.members());
    while (await this.hasMore()) {
      if (!(await this.skip('['))) yield await readObject();
      else if (!(await this.skip(']'))) {
        do yield await readObject();
        while (await this.skip(','));
        if (!(await this.skip(']'))) throw this.fault('This is not valid JSON: expected a comma or ].');
      }
    }
  }

  private async read(slice: (slicer: JsonSlicer) => unknown): Promise<Value> {
    for (await this.hasMore(); ; await this.fill()) {
      const slicer = new JsonSlicer(this.buffer);
      try {
        slice(slicer);
      } catch (error) {
        if (!(error instanceof Problem)) throw error;
        if (!this.ended && slicer.position > this.buffer.length - CUT_BYTES) continue;
        throw this.fault(isUtf8UpTo(this.buffer, slicer.position) ? this.inOwnWords(error, slicer) : NOT_UTF8);
      }
      // A number may go on in the next chunk.
      if (this.ended || slicer.position < this.buffer.length) return this.take(slicer.position);
    }
  }

  private take(length: number): Value {
    const value = { bytes: this.buffer.subarray(0, length), line: this.line };
    if (!isUtf8(value.bytes)) throw this.fault(NOT_UTF8);
    // Otherwise 2026-01-05 would pass for three numbers.
    if (/^\d[\w-]$/.test(this.buffer.toString('latin1', length - 1, length + 1)))
      throw this.fault('This is not valid JSON: text must be in double quotes.');
    this.advance(length);
    return value;
  }

  /** The slicer speaks of a request's body, and counts lines from the start of the value. */
  private inOwnWords({ message }: Problem, slicer: JsonSlicer): string {
    const line = this.line + slicer.lineAt(slicer.position) - 1;
    return message
      .replace('The body', 'This')
      .replace(
        / at line \d+(, column \d+) \(position \d+\)/,
        slicer.atEnd() ? ' before the end' : ` at line ${line}$1`,
      );
  }

  private fault(message: string): CommandError {
    const { name, advice } = this.input;
    return new CommandError(`${name}, line ${this.line}: ${message}${advice ? ` ${advice}` : ''}`);
  }

  private async skip(mark: string): Promise<boolean> {
    const found = (await this.hasMore()) && this.buffer[0] === mark.charCodeAt(0);
    if (found) this.advance(1);
    return found;
  }

  /** Skips spacing and byte-order marks, of which files that were joined have several. */
  private async hasMore(): Promise<boolean> {
    for (;;) {
      let spacing = 0;
      while (SPACING.has(this.buffer[spacing] ?? -1)) spacing++;
      this.advance(spacing);
      const mayBeMark = this.buffer.length === 0 || this.buffer[0] === BYTE_ORDER_MARK[0];
      if (!mayBeMark) return true;
      if (!this.ended && this.buffer.length < BYTE_ORDER_MARK.length) await this.fill();
      else if (BYTE_ORDER_MARK.equals(this.buffer.subarray(0, 3))) this.advance(3);
      else return this.buffer.length > 0;
    }
  }

  private advance(length: number): void {
    const passed = this.buffer.subarray(0, length);
    for (let at = passed.indexOf(NEWLINE); at >= 0; at = passed.indexOf(NEWLINE, at + 1)) this.line++;
    this.buffer = this.buffer.subarray(length);
  }

  private async fill(): Promise<void> {
    if (this.buffer.length > MAX_VALUE_BYTES) throw this.fault('This value is over 16 MB, which no service takes.');
    const { done = false, value } = await this.chunks.next();
    this.ended = done;
    if (!done) this.buffer = Buffer.concat([this.buffer, value]);
  }
}
