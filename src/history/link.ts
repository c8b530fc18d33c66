import { join, resolve } from 'node:path';
import type { Archive } from '../archive/archive.js';
import { WAY_OUT } from '../archive/state.js';
import { type ArchiveAddress, type ArchiveClaim, ArchiveUnavailable } from '../domain/history.js';
import type { Settings } from '../settings/settings.js';
import { Handover } from '../store/handover/handover.js';
import type { Store } from '../store/store.js';

export const NO_ARCHIVE_SET = `This store has an archive, and WEBHOOK_ARCHIVE_URL does not name it. Set it in every process. ${WAY_OUT}`;

export function archiveAddressOf({ archive, redis, dataDir }: Settings): ArchiveAddress | undefined {
  if (archive === 'off') return undefined;
  const address = archive ?? (redis ? undefined : { kind: 'sqlite', path: join(dataDir, 'archive.sqlite') });
  return address?.kind === 'sqlite' ? { kind: 'sqlite', path: resolve(address.path) } : address;
}

/** Ties a store to its archive. The store's record is read at each use, since another process may attach one. */
export class ArchiveLink {
  readonly handover: Handover;

  constructor(
    readonly store: Store,
    /** Undefined when this process is set to have none. */
    readonly configured: Archive | undefined,
  ) {
    this.handover = new Handover(store);
  }

  /** For use with a claim. A process that lacks the store's archive must not take its events for expired. */
  get archive(): Archive {
    if (!this.configured) throw new ArchiveUnavailable(NO_ARCHIVE_SET, true);
    return this.configured;
  }

  /** Undefined when all of the store's history is in Redis. */
  async claim(): Promise<ArchiveClaim | undefined> {
    const { id, through } = await this.handover.record();
    if (id) return { id, through };
    // After `forget-archive`, the one that is set may hold some of what Redis has given up.
    return this.configured && through > 0 ? this.attach() : undefined;
  }

  /** Makes the archive that is set the store's, unless it has one. */
  async attach(): Promise<ArchiveClaim> {
    const { id, through } = await this.handover.record();
    if (id) return { id, through };
    // A read finds out sooner than a write that the database is down.
    await this.archive.read('peek');
    const adopted = await this.archive.write('adopt', this.store.log.storeId, through);
    return { id: await this.handover.moveBoundary({ id: adopted, through }), through };
  }

  /** Throws unless the store and this process agree about the archive, and it answers. */
  async verify(): Promise<void> {
    const claim = this.configured ? await this.attach() : await this.claim();
    if (claim) await this.archive.read('state', claim);
  }
}
