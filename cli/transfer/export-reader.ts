import { isUtf8 } from 'node:buffer';
import { SetupError } from '../../src/domain/errors.js';
import type { ExportRecord } from '../../src/store/transfer/records.js';

const NEWLINE = 0x0a;
/** Over the largest payload with every byte escaped, and under what one string can hold. */
const MAX_LINE_BYTES = 256 * 1024 * 1024;

export interface ExportLine {
  record: ExportRecord;
  bytes: number;
  /** Counted from 1. */
  number: number;
}

function damaged(number: number): SetupError {
  return new SetupError(
    `Line ${number} of the export is not JSON in UTF-8, or not an object. The file is damaged, cut short or re-encoded.`,
  );
}

/** Split as bytes, so that a damaged character is found and not replaced. */
async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<[line: Buffer, number: number]> {
  let [parts, length, number]: [Buffer[], number, number] = [[], 0, 1];
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      yield [Buffer.concat([...parts, chunk.subarray(start, end)]), number++];
      [parts, length, start] = [[], 0, end + 1];
    }
    parts.push(chunk.subarray(start));
    length += chunk.length - start;
    if (length > MAX_LINE_BYTES) throw damaged(number);
  }
  yield [Buffer.concat(parts), number];
}

function objectIn(text: string): object | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === 'object' && !Array.isArray(value) ? (value ?? undefined) : undefined;
  } catch {
    return undefined;
  }
}

/** The lines of an export. Whether each makes sense is for the import to say. */
export async function* readExport(chunks: AsyncIterable<Buffer>): AsyncGenerator<ExportLine, undefined> {
  for await (const [line, number] of linesOf(chunks)) {
    const text = line.toString().trim();
    if (!text) continue;
    const record = isUtf8(line) && objectIn(text);
    if (!record) throw damaged(number);
    yield { record: record as ExportRecord, bytes: line.length, number };
  }
}
