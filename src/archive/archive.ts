import { type ArchiveAddress, ArchiveUnavailable } from '../domain/history.js';
import type { ReadingCalls, WritingCalls } from './calls.js';
import { Thread } from './thread.js';

/** How long one statement may take. */
export const ARCHIVE_PATIENCE_MS = { read: 3000, write: 30_000 };

/**
 * The SQL database that holds older history. Reads and writes have a thread each, so a read never waits behind a
 * batch. Every failure is an `ArchiveUnavailable`.
 */
export class Archive {
  readonly kind: ArchiveAddress['kind'];
  private readonly reader: Thread<ReadingCalls>;
  private readonly writer: Thread<WritingCalls>;

  constructor(
    address: ArchiveAddress,
    private readonly onFailure: (error: ArchiveUnavailable) => void = () => undefined,
  ) {
    this.kind = address.kind;
    this.reader = new Thread({ address, readOnly: true, patienceMs: ARCHIVE_PATIENCE_MS.read });
    this.writer = new Thread({ address, readOnly: false, patienceMs: ARCHIVE_PATIENCE_MS.write });
  }

  read<Name extends keyof ReadingCalls>(name: Name, ...args: Parameters<ReadingCalls[Name]>) {
    return this.watched(this.reader.call(name, ...args));
  }

  write<Name extends keyof WritingCalls>(name: Name, ...args: Parameters<WritingCalls[Name]>) {
    return this.watched(this.writer.call(name, ...args));
  }

  async close(): Promise<void> {
    // The writer goes last, since SQLite's last connection folds the write-ahead log into the file.
    await this.reader.close();
    await this.writer.close();
  }

  private watched<Call extends Promise<unknown>>(call: Call): Call {
    call.catch((error: unknown) => error instanceof ArchiveUnavailable && this.onFailure(error));
    return call;
  }
}
