import { Problem } from './errors.js';
import { limits } from './limits.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const NEWLINE = 0x0a;
const END = -1;
const SIMPLE_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const LITERALS = new Map(['true', 'false', 'null'].map((word) => [word.charCodeAt(0), Buffer.from(word)]));

/** The members of a JSON object, each as the very bytes that were sent. */
export type Members = Map<string, Buffer>;

/**
 * Checks JSON (RFC 8259) and cuts it into values without parsing them, so that a payload keeps its key order,
 * digits and escapes. The bytes must be valid UTF-8.
 */
export class JsonSlicer {
  private offset = 0;

  constructor(private readonly bytes: Buffer) {}

  /** The offset just past what has been read. */
  get position(): number {
    return this.offset;
  }

  atEnd(): boolean {
    return this.peek() === END;
  }

  /** As `atEnd`, past the byte-order mark that each of several joined files of JSON Lines brings along. */
  atEndOfLines(): boolean {
    if (this.peek() === 0xef && this.bytes.toString('utf8', this.offset, this.offset + 3) === '\ufeff')
      this.offset += 3;
    return this.atEnd();
  }

  atArray(): boolean {
    return this.peek() === OPEN_ARRAY;
  }

  atObject(): boolean {
    return this.peek() === OPEN_OBJECT;
  }

  expectEnd(): void {
    if (!this.atEnd()) this.fail('the end of the body');
  }

  /** Reads an object. Each member may be nested up to the limit. */
  members(): Members {
    const members: Members = new Map();
    this.fields((name) => {
      if (members.has(name)) throw new Problem(400, 'invalid_field', `${name} is given twice. Send it once.`);
      members.set(name, this.value());
    });
    return members;
  }

  /** Reads an object, calling `readValue` at the start of each member's value. */
  fields(readValue: (name: string) => void): void {
    if (!this.atObject()) this.failAsNoObject();
    this.sequence(CLOSE_OBJECT, () => {
      const start = this.nextOffset();
      const quoted = this.bytes.toString('utf8', start, this.skipName());
      readValue(quoted.includes('\\') ? (JSON.parse(quoted) as string) : quoted.slice(1, -1));
    });
  }

  /** Reads an array, calling `readItem` at the start of each item. */
  items(readItem: () => void): void {
    if (!this.atArray()) this.fail('an array');
    this.sequence(CLOSE_ARRAY, readItem);
  }

  value(): Buffer {
    this.peek();
    const start = this.offset;
    this.skipValue(0);
    return this.bytes.subarray(start, this.offset);
  }

  /** The line, counted from 1, on which the given offset lies. */
  lineAt(offset: number): number {
    let line = 1;
    for (let at = this.bytes.indexOf(NEWLINE); at >= 0 && at < offset; at = this.bytes.indexOf(NEWLINE, at + 1)) line++;
    return line;
  }

  /** The offset of the next value. */
  nextOffset(): number {
    this.peek();
    return this.offset;
  }

  private peek(): number {
    let byte = this.bytes[this.offset] ?? END;
    while (byte === 0x20 || byte === NEWLINE || byte === 0x0d || byte === 0x09) byte = this.bytes[++this.offset] ?? END;
    return byte;
  }

  private sequence(close: number, readItem: () => void): void {
    this.offset++;
    if (this.peek() !== close) {
      readItem();
      while (this.peek() === COMMA) {
        this.offset++;
        readItem();
      }
      if (this.peek() !== close) this.fail(`a comma or ${String.fromCharCode(close)}`);
    }
    this.offset++;
  }

  /** Skips `"name":` and returns the offset at which the name ends. */
  private skipName(): number {
    if (this.peek() !== QUOTE) this.fail('a field name in double quotes');
    this.skipString();
    const end = this.offset;
    if (this.peek() !== COLON) this.fail('a colon');
    this.offset++;
    return end;
  }

  private skipValue(depth: number): void {
    const byte = this.peek();
    if (byte === QUOTE) this.skipString();
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.skipContainer(byte === OPEN_OBJECT, depth + 1);
    else if (byte === 0x2d || (byte >= 0x30 && byte <= 0x39)) this.skipNumber();
    else {
      const literal = LITERALS.get(byte);
      if (!literal?.every((letter, i) => this.bytes[this.offset + i] === letter)) this.fail('a value');
      this.offset += literal.length;
    }
  }

  private skipContainer(isObject: boolean, depth: number): void {
    if (depth > limits.nesting) {
      throw new Problem(400, 'nested_too_deeply', `Nesting is over the limit of ${limits.nesting} at ${this.place()}.`);
    }
    this.sequence(isObject ? CLOSE_OBJECT : CLOSE_ARRAY, () => {
      if (isObject) this.skipName();
      this.skipValue(depth);
    });
  }

  private skipString(): void {
    const { bytes } = this;
    let at = this.offset + 1;
    for (let byte = bytes[at] ?? END; byte !== QUOTE; byte = bytes[++at] ?? END) {
      if (byte >= 0x20 && byte !== BACKSLASH) continue;
      this.offset = at;
      if (byte !== BACKSLASH) this.fail('a closing quote (line breaks and control characters must be escaped)');
      if (SIMPLE_ESCAPES.has(bytes[at + 1] ?? END)) at += 1;
      else if (/^u[\da-fA-F]{4}$/.test(bytes.toString('latin1', at + 1, at + 6))) at += 5;
      else this.fail('a valid escape (write a backslash as \\\\)');
    }
    this.offset = at + 1;
  }

  private skipNumber(): void {
    this.skipIf(0x2d);
    if (!this.skipIf(0x30)) this.skipDigits();
    if (this.skipIf(0x2e)) this.skipDigits();
    if (this.skipIf(0x65) || this.skipIf(0x45)) {
      if (!this.skipIf(0x2b)) this.skipIf(0x2d);
      this.skipDigits();
    }
  }

  private skipIf(byte: number): boolean {
    if (this.bytes[this.offset] !== byte) return false;
    this.offset++;
    return true;
  }

  private skipDigits(): void {
    const start = this.offset;
    for (let byte = this.bytes[start] ?? END; byte >= 0x30 && byte <= 0x39; ) byte = this.bytes[++this.offset] ?? END;
    if (this.offset === start) this.fail('a digit');
  }

  private place(): string {
    const lineStart = this.offset === 0 ? 0 : this.bytes.lastIndexOf(NEWLINE, this.offset - 1) + 1;
    const column = this.bytes.toString('utf8', lineStart, this.offset).length + 1;
    return `line ${this.lineAt(this.offset)}, column ${column} (position ${this.offset})`;
  }

  private failAsNoObject(): never {
    if (!this.atArray() && this.peek() !== QUOTE) this.fail('an object that starts with {');
    const found = this.atArray() ? 'an array' : 'a string (was it encoded twice?)';
    throw new Problem(400, 'invalid_json', `Expected a JSON object at ${this.place()}, not ${found}.`);
  }

  private fail(expected: string): never {
    throw new Problem(400, 'invalid_json', `The body is not valid JSON: expected ${expected} at ${this.place()}.`);
  }
}
