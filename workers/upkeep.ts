import type { Services } from '../src/services.js';
import { Archiver } from './archiver.js';
import { applyRetention, buildIndexes } from './retention.js';
import { sweep } from './sweep.js';

/** What the workers do about once a second, each task on a BullMQ scheduler of its name. */
export function upkeepTasks(services: Services, stopping: AbortSignal): Record<string, () => Promise<void>> {
  const { store, settings, archive, log } = services;
  const archiver = archive.configured && new Archiver(services, stopping);
  return {
    sweep: () => sweep(store),
    retention: async () => applyRetention(store, settings.retentionMs, await archiver?.sheddable()),
    async indexes() {
      await buildIndexes(store, log);
      await store.accounts.directory.complete();
    },
    ...(archiver && {
      'archive-events': () => archiver.moveEvents(),
      'archive-attempts': () => archiver.moveAttempts(),
      'archive-retention': () => archiver.expire(),
    }),
  };
}
