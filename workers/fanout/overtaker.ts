import { randomUUID } from 'node:crypto';
import type { Routable } from '../../src/domain/matching/matcher.js';
import { type Entry, entryOf } from '../../src/store/lanes/entries.js';
import type { StepResult } from '../../src/store/lanes/fan-out.js';
import type { FanoutCursor } from '../../src/store/subscriptions/routes.js';
import type { RouteIndex } from './route-index.js';
import type { Router } from './router.js';
import { type Commit, isStillToDo, STEP } from './steps.js';

/** An event for more lanes or accounts than this waits for the cursor. */
export const MOST_LANES_OF_EVENT = 50;
/** Behind more wide events than this, all wait. */
const MOST_PASSED_OVER = STEP.entries / MOST_LANES_OF_EVENT;

/**
 * Lets events for a few lanes go ahead of a wide range, which takes many scripts. Such a lane also gets the wide events
 * that it is owed, so it stays in log order.
 */
export class Overtaker {
  /** It has read events that did not fit its last step, or has yet to look. */
  hasMore = true;
  private stopped = false;
  private passedOver: Routable[] = [];
  private lastStep: string | undefined;

  constructor(
    private readonly commitStep: Commit,
    private readonly index: RouteIndex,
    private readonly router: Router,
    /** How far it has come in the log. It starts at the cursor. */
    private through: number,
  ) {}

  /** One script's worth, before a step of the range. */
  async step(at: FanoutCursor): Promise<void> {
    if (this.stopped) return;
    const events = await this.router.read({ after: this.through });
    this.hasMore = events.length > 0;
    if (!this.hasMore || !this.router.prepare([...this.passedOver, ...events])) return;

    const { taken, lanes } = this.fitting(events);
    const through = taken.at(-1)?.position;
    const result = through ? await this.commit(this.owedTo(lanes, taken, at), through, at) : 'too_many_wide';
    if (result === 'routes_changed') return this.startOver(at);
    this.stopped = result !== 'done';
    this.passedOver.push(...taken.filter((event) => this.isWide(event)));
    this.through = through ?? this.through;
    this.hasMore = taken.length < events.length;
  }

  /** What it has passed is judged again: a replay counts on the fan-out for an event that a new filter lets in. */
  private async startOver(at: FanoutCursor): Promise<void> {
    await this.index.sync();
    this.through = at.position;
    this.passedOver = [];
  }

  private isWide(event: Routable): boolean {
    return (
      (event.audience?.length ?? 0) > MOST_LANES_OF_EVENT || this.index.matcher.widthOf(event) > MOST_LANES_OF_EVENT
    );
  }

  /** The first of the events that one script has room for, and the lanes of the narrow ones among them. */
  private fitting(events: Routable[]): { taken: Routable[]; lanes: Set<string> } {
    const lanes = new Set<string>();
    const taken: Routable[] = [];
    let [wide, entries] = [this.passedOver.length, 0];
    for (const event of events) {
      if (lanes.size >= STEP.lanes || entries + wide * lanes.size >= STEP.entries) break;
      if (!this.isWide(event)) entries += this.router.matchOne(event, (lane) => lanes.add(lane));
      else if (++wide > MOST_PASSED_OVER) break;
      taken.push(event);
    }
    return { taken, lanes };
  }

  private owedTo(lanes: Set<string>, taken: Routable[], at: FanoutCursor): Map<string, Entry[]> {
    const owed = new Map<string, Entry[]>();
    for (const event of lanes.size > 0 ? [...this.passedOver, ...taken] : []) {
      const entry = entryOf(event);
      const isInRange = event.position <= (at.partial?.through ?? 0);
      const add = (lane: string): void => {
        if ((!isInRange || isStillToDo(lane, at)) && !owed.get(lane)?.push(entry)) owed.set(lane, [entry]);
      };
      this.index.matcher.match(event, add, this.isWide(event) ? lanes : undefined);
    }
    return owed;
  }

  /** Also with nothing to append, since only Redis can confirm that the routes were current. */
  private async commit(owed: Map<string, Entry[]>, through: number, at: FanoutCursor): Promise<StepResult> {
    const ahead = { through: String(through), step: randomUUID(), follows: this.lastStep };
    const appends = [...owed];
    const result = await this.commitStep({ from: at, to: at, appends, routesVersion: this.index.version, ahead });
    if (result === 'done') this.lastStep = ahead.step;
    return result;
  }
}
