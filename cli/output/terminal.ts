import { styleText } from 'node:util';
import { isBrokenPipe } from '../failure.js';

/** Where commands read and write, so that they can also be run inside another process. */
export const terminal = {
  // A getter, since Node sets up standard input when it is first asked for.
  get in(): NodeJS.ReadStream {
    return process.stdin;
  },
  out: process.stdout,
  err: process.stderr,
};

/** What can move the cursor, start an escape sequence, break a line or reorder the text around it. */
const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Shows control characters as JSON escapes, so that a line of JSON still holds the same value. */
export function harmless(text: string): string {
  return text.replace(CONTROLS, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function harmlessLines(text: string): string {
  return text.split(/\r?\n/).map(harmless).join('\n');
}

/** JSON on one line, unparsed so that its numbers keep their digits. Tabs and line breaks are only ever spacing. */
export function oneLine(json: Buffer): string {
  return harmless(json.toString().replace(/[\t\r\n][\t\r\n ]*/g, ' '));
}

export type Style = 'bold' | 'dim' | 'green' | 'yellow' | 'red';

export function paint(style: Style, text: string): string {
  return terminal.out.isTTY && terminal.out.hasColors() ? styleText(style, text) : text;
}

/** Writes a command's result. Users' text in it must be harmless already. With no reader left, the command ends. */
export function print(text: string): void {
  terminal.out.write(`${text}\n`, (error) => isBrokenPipe(error) && process.exit());
}

export function printJson(value: unknown): void {
  print(harmless(JSON.stringify(value)));
}

/** Prints a result for a script or for people, as `--json` says. */
export function printResult<T>({ json }: { json?: boolean }, result: T, asText: (result: T) => string): void {
  if (json) printJson(result);
  else print(asText(result));
}

/** Writes a remark for people, apart from the result that a script reads. */
export function note(text: string): void {
  terminal.err.write(`${harmlessLines(text)}\n`);
}

export function warn(text: string): void {
  note(`Warning: ${text}`);
}

export function clock(time = new Date()): string {
  return paint('dim', time.toTimeString().slice(0, 8));
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;
}

export function megabytes(bytes: number): string {
  return `${(bytes / 1024 ** 2).toFixed(1)} MB`;
}

export function memoryUse(usedBytes: number, maxBytes: number | null): string {
  return `${megabytes(usedBytes)} used${maxBytes ? ` of ${megabytes(maxBytes)}` : ', no limit'}`;
}
