import type { FanoutStep, StepResult } from '../../src/store/lanes/fan-out.js';
import type { FanoutCursor } from '../../src/store/subscriptions/routes.js';
import type { Routing } from './router.js';

/** What one script appends, so that it keeps Redis for a few milliseconds at most. */
export const STEP = { lanes: 200, entries: 5000 } as const;

export type Commit = (step: FanoutStep) => Promise<StepResult>;
type Step = Omit<FanoutStep, 'routesVersion'>;

export function isStillToDo(lane: string, { partial }: FanoutCursor): boolean {
  return lane > (partial?.lane ?? '');
}

/**
 * Cuts the appends for a range of the log into scripts. Lanes go in the order of their ids, and the cursor records
 * the last one done, so whoever goes on after a crash appends nothing twice.
 */
export function* stepsOf({ owed, through }: Routing, start: FanoutCursor): Generator<Step> {
  const lanes = [...owed.keys()].filter((lane) => isStillToDo(lane, start)).sort();
  let from = start;
  let next = 0;
  do {
    const appends: Step['appends'] = [];
    for (let count = 0; next < lanes.length && appends.length < STEP.lanes && count < STEP.entries; next++) {
      const lane = lanes[next] as string;
      const entries = owed.get(lane) ?? [];
      appends.push([lane, entries]);
      count += entries.length;
    }
    const partial = { through, lane: lanes[next - 1] ?? '' };
    const to = next < lanes.length ? { position: start.position, partial } : { position: through };
    yield { from, to, appends };
    from = to;
  } while (next < lanes.length);
}
