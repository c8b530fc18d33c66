import { SetupError } from '../../src/domain/errors.js';
import { Keyring } from '../../src/domain/keyring.js';
import { Import, readHeader } from '../../src/store/transfer/import.js';
import { fileInput } from '../input.js';
import { readExport } from '../transfer/export-reader.js';
import { RecordTally } from '../transfer/record-tally.js';
import { storeSettings, withAnyStore } from '../with-store.js';

export async function importStore(file = '-'): Promise<void> {
  const settings = storeSettings();
  const lines = readExport(fileInput(file, 'The export').chunks);
  const first = (await lines.next()).value;
  if (!first) throw new SetupError('The export is empty.');
  const header = readHeader(first.record, new Keyring(settings.encryptionKeys ?? []));

  const tally = new RecordTally('Imported');
  await withAnyStore(settings, async (_store, opened) => {
    const running = new Import(opened);
    await running.begin(header);
    for await (const { record, bytes, number } of lines) {
      await running.add(record, bytes, number);
      tally.count(record);
    }
    running.requireFinished();
  });
  tally.report();
}
