import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, loggable } from '../src/domain/logger.js';
import type { Sheddable } from '../src/store/history/shedding.js';
import { logKeys } from '../src/store/redis/keys.js';
import type { Store } from '../src/store/store.js';
import { sweep } from './sweep.js';

const SLICE_MS = 700;
/** A small Redis can go from filling to full between two runs, so a run then stays for its slice, and looks this often. */
const LOOK_MS = 100;

/** With an archive, moving history there is what makes room, and only the archiver can tell when it does not. */
async function sheddableIn({ redis }: Store): Promise<Sheddable> {
  return (await redis.hexists(logKeys.key('meta'), 'archive')) ? {} : { attempts: true, deliveries: true };
}

export async function applyRetention(store: Store, retentionMs: number, sheddable?: Sheddable): Promise<void> {
  const { memory, retention, shedding } = store;
  const watchUntil = Date.now() + SLICE_MS;
  do {
    const cutoff = Math.max(Date.now() - retentionMs, 0);
    if (cutoff > 0) await retention.trim(cutoff, Date.now() + (memory.exceeds('filling') ? 2 * LOOK_MS : SLICE_MS));
    if (!memory.exceeds('filling')) return;
    if ((await shedding.shed(cutoff, sheddable ?? (await sheddableIn(store)))) > 0) {
      // Their events are freed before anything more is shed for them.
      retention.reviewSoon();
      await retention.trim(cutoff, Date.now() + SLICE_MS);
    } else await sleep(LOOK_MS);
  } while (Date.now() < watchUntil);
}

/** What upgrades and erasures leave to be done in the background. */
export async function buildIndexes(store: Store, log: Logger): Promise<void> {
  const { indexes, formatUpgrade, erasure } = store;
  // The sweep ends the turns of format 1, which would go on logging attempts without an index.
  if (!(await indexes.hasAttempts())) await sweep(store);
  await indexes.catchUp(Date.now() + SLICE_MS);
  await formatUpgrade.report(log);
  await erasure.rewriteFiles((error) =>
    log.warn({ error: loggable(error) }, 'erased data stays in the append-only file until Redis rewrites it'),
  );
}
