import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf, SetupError } from '../../src/domain/errors.js';
import { Keyring } from '../../src/domain/keyring.js';
import { Import, readHeader } from '../../src/store/transfer/import.js';
import type { ExportRecord } from '../../src/store/transfer/records.js';
import { RecordTally } from '../record-tally.js';
import { storeSettings, withStore } from '../with-store.js';

/** Split as bytes, so that a damaged character is found and not replaced. */
async function* linesOf(input: Readable): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  try {
    for await (const chunk of input as AsyncIterable<Buffer>) {
      let start = 0;
      for (let end = chunk.indexOf(0x0a); end >= 0; end = chunk.indexOf(0x0a, start)) {
        yield Buffer.concat([...parts, chunk.subarray(start, end)]);
        [parts, start] = [[], end + 1];
      }
      parts.push(chunk.subarray(start));
    }
  } catch (error) {
    throw new SetupError(`The export cannot be read: ${messageOf(error)}.`);
  }
  yield Buffer.concat(parts);
}

async function* recordsOf(input: Readable): AsyncGenerator<{ record: ExportRecord; bytes: number }, undefined> {
  let number = 0;
  for await (const line of linesOf(input)) {
    number++;
    const text = line.toString().trim();
    if (!text) continue;
    let record: ExportRecord;
    try {
      if (!isUtf8(line)) throw new Error('not UTF-8');
      record = Object(JSON.parse(text));
    } catch {
      throw new SetupError(
        `Line ${number} of the export is not JSON in UTF-8. The file is damaged, cut short or re-encoded.`,
      );
    }
    yield { record, bytes: line.length };
  }
}

export async function importStore(file = '-'): Promise<void> {
  const settings = storeSettings();
  const records = recordsOf(file === '-' ? process.stdin : createReadStream(file));
  const first = (await records.next()).value;
  if (!first) throw new SetupError('The export is empty.');
  const header = readHeader(first.record, new Keyring(settings.encryptionKeys ?? []));

  const tally = new RecordTally('Imported');
  await withStore(async (store) => {
    const running = new Import(store);
    await running.begin(header);
    for await (const { record, bytes } of records) {
      await running.add(record, bytes);
      tally.count(record);
    }
    running.requireFinished();
  }, settings);
  tally.report();
}
