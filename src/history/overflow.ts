import { SetupError } from '../domain/errors.js';
import type { Overflow } from '../store/transfer/import.js';
import type { ArchiveLink } from './link.js';
import { Mover } from './mover.js';

/** Lets an import pass history on to the archive as it comes, so that it need not fit in Redis. */
export function overflowInto(link: ArchiveLink, retentionMs: number): Overflow | undefined {
  const archive = link.configured;
  if (!archive) return undefined;
  return {
    async requireEmpty() {
      const state = await archive.read('peek');
      if (state && (state.storeId !== link.store.log.storeId || !(await archive.read('isEmpty')))) {
        throw new SetupError(
          'WEBHOOK_ARCHIVE_URL leads to an archive that is in use, or was. Import needs an empty database or a new file.',
        );
      }
      await link.verify();
    },
    async begin(storeId) {
      await link.verify();
      await archive.write('relabel', storeId);
    },
    drain: () => new Mover(link, retentionMs).moveAll(),
  };
}
