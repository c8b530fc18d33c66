import type { Services } from '../src/services.js';
import { applyRetention } from './retention.js';
import { sweep } from './sweep.js';

/** What the workers do about once a second, each task on a BullMQ scheduler of its name. */
export function upkeepTasks(services: Services): Record<string, () => Promise<void>> {
  const { store, settings } = services;
  return {
    sweep: () => sweep(store),
    retention: () => applyRetention(store, settings.retentionMs),
  };
}
