import { open } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { SetupError } from '../../src/domain/errors.js';
import type { Store } from '../../src/store/store.js';
import { exportRecords } from '../../src/store/transfer/export.js';
import { requireNoImport } from '../../src/store/transfer/import.js';
import { RecordTally } from '../record-tally.js';
import { withStore } from '../with-store.js';

async function* lines(store: Store, tally: RecordTally): AsyncGenerator<string> {
  for await (const record of exportRecords(store)) {
    tally.count(record);
    yield `${JSON.stringify(record)}\n`;
  }
}

/** An existing file may be the only backup, so it is never overwritten. */
async function create(file: string): Promise<Writable> {
  const handle = await open(file, 'wx', 0o600).catch(({ code }: NodeJS.ErrnoException) => {
    throw new SetupError(
      code === 'EEXIST' ? `${file} exists. Name a new file.` : `${file} cannot be created (${code}).`,
    );
  });
  return handle.createWriteStream({ flush: true });
}

export async function exportStore(file = '-'): Promise<void> {
  const tally = new RecordTally('Exported');
  await withStore(async (store) => {
    await requireNoImport(store);
    await pipeline(lines(store, tally), file === '-' ? process.stdout : await create(file));
  });
  tally.report();
}
