import { pipeline } from 'node:stream/promises';
import type { OpenStore } from '../../src/services.js';
import { exportRecords } from '../../src/store/transfer/export.js';
import { requireNoImport } from '../../src/store/transfer/import.js';
import { CommandError, isBrokenPipe } from '../failure.js';
import { terminal } from '../output/terminal.js';
import { writeNewFile } from '../transfer/new-file.js';
import { RecordTally } from '../transfer/record-tally.js';
import { withStore } from '../with-store.js';

async function* lines(opened: OpenStore, tally: RecordTally): AsyncGenerator<string> {
  for await (const record of exportRecords(opened)) {
    tally.count(record);
    yield `${JSON.stringify(record)}\n`;
  }
}

/** Other commands end quietly when their reader goes. Here that reader is often a `gzip` whose disk is full. */
function toStandardOutput(content: AsyncIterable<string>): Promise<void> {
  return pipeline(content, terminal.out).catch((error: unknown) => {
    throw isBrokenPipe(error)
      ? new CommandError('The export is incomplete: its reader stopped before the end.')
      : error;
  });
}

export async function exportStore(file = '-'): Promise<void> {
  const tally = new RecordTally('Exported');
  await withStore(async (store, opened) => {
    await requireNoImport(store);
    const content = lines(opened, tally);
    await (file === '-' ? toStandardOutput(content) : writeNewFile(file, content));
  });
  tally.report();
}
