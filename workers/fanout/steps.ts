import type { Entry } from '../../src/store/entries.js';
import type { FanoutCursor, FanoutStep } from '../../src/store/routes.js';

/** What one script appends, so that it keeps Redis for a few milliseconds at most. */
const MAX_LANES = 400;
const MAX_ENTRIES = 10_000;

type Step = Omit<FanoutStep, 'routesVersion'>;

/**
 * Cuts the appends for a range of the log into scripts. Lanes go in the order of their ids, and the cursor records
 * the last one done, so whoever goes on after a crash appends nothing twice.
 */
export function* stepsOf(owed: Map<string, Entry[]>, start: FanoutCursor, through: number): Generator<Step> {
  const lanes = [...owed.keys()].filter((lane) => lane > (start.partial?.lane ?? '')).sort();
  let from = start;
  let next = 0;
  do {
    const groups = new Map<string, Step['groups'][number]>();
    const limit = Math.min(next + MAX_LANES, lanes.length);
    for (let count = 0; next < limit && count < MAX_ENTRIES; next++) {
      const lane = lanes[next] as string;
      const entries = owed.get(lane) ?? [];
      const key = entries.join();
      const group = groups.get(key) ?? { lanes: [], entries };
      groups.set(key, group);
      group.lanes.push(lane);
      count += entries.length;
    }
    const partial = { through, lane: lanes[next - 1] ?? '' };
    const to = next < lanes.length ? { position: start.position, partial } : { position: through };
    yield { from, to, groups: [...groups.values()] };
    from = to;
  } while (next < lanes.length);
}
