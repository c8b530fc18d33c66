import type { OutgoingEvent } from '../../src/domain/message.js';
import type { LaneReport, LaneUpdate } from '../../src/store/lanes/turns.js';
import type { Fields } from '../../src/store/subscriptions/subscription-fields.js';
import type { DeliveryContext } from './context.js';
import { Ledger } from './ledger.js';
import { SHORT_WAIT_MS, Window } from './window.js';

/** After this long a lane stops taking and gives way, so that busy lanes move to the workers that have room. */
const TURN_MS = 3000;
/** Results wait this long for others to share a script with. */
const REPORT_DELAY_MS = 50;
/** How often a lane with free slots asks for more, in case a nudge was lost. */
const POLL_MS = 2000;
/**
 * A lane sends only this long after Redis last confirmed that the turn holds it. The job's lock always has longer
 * to run, so a worker that was frozen or cut off has stopped before another can start.
 */
const CONFIRMED_FOR_MS = 4000;
/** A lane whose events come closer together than this stays with its turn between them, which saves a job for each. */
const LINGER_MS = 250;

/** A lane while a turn holds it: decides when to settle, when to take more and when to give it up. */
export class Lane {
  private readonly ledger: Ledger;
  private readonly window: Window;
  private readonly isSteady: boolean;
  private version = 0;
  /** When the lane was claimed, or last had nothing to do. */
  private workingSince = Date.now();
  private confirmedAt = 0;
  private moreAt = Infinity;
  private nudged = false;

  constructor(
    readonly id: string,
    fields: Fields,
    private readonly context: DeliveryContext,
    onChange: () => void,
  ) {
    this.ledger = new Ledger(id, context);
    const nextSendAt = Number(fields.next_send_at ?? 0);
    this.window = new Window(context.targets.get(id, fields), nextSendAt, this.ledger, context, onChange);
    this.isSteady = this.workingSince - Number(fields.last_success_at ?? 0) < LINGER_MS;
  }

  get busy(): boolean {
    return this.window.busy;
  }

  /** Takes in what Redis answered to a request that was sent at `askedAt`. */
  apply({ fields, taken, moreAt }: LaneUpdate, events: Map<number, OutgoingEvent>, askedAt: number): void {
    if (fields) {
      this.window.reconfigure(this.context.targets.get(this.id, fields));
      this.version = Number(fields.version);
      this.ledger.adopt(fields);
    }
    let fits = true;
    for (const item of taken) {
      const event = events.get(item.position);
      if (!event) {
        this.ledger.expire(item);
        continue;
      }
      fits &&= this.window.offer(item, event, askedAt);
      if (!fits) this.ledger.giveBack(item);
    }
    this.moreAt = fits ? moreAt : Math.min(moreAt, askedAt + REPORT_DELAY_MS);
    this.confirmedAt = askedAt;
    this.window.allowedUntil = askedAt + CONFIRMED_FOR_MS;
    this.window.pump();
  }

  nudge(): void {
    this.nudged = true;
  }

  /** Sends nothing more. The lane is released once its requests are over. */
  close(): void {
    this.window.close();
  }

  /** When the lane next has something to tell or ask Redis. */
  reportAt(now: number): number {
    const { window } = this;
    if (this.nudged || window.isHeldUp(now)) return now;
    const resultsAt = this.ledger.unreportedSince + REPORT_DELAY_MS;
    if (window.empty) {
      const releaseAt = Math.max(this.lingerUntil, window.succeededAt + REPORT_DELAY_MS);
      return this.isCaughtUp ? Math.min(resultsAt, releaseAt) : now;
    }
    if (window.room() === 0) return resultsAt;
    return Math.min(resultsAt, Math.max(Math.min(this.moreAt, this.confirmedAt + POLL_MS), this.mayTakeAt(now)));
  }

  report(now: number): LaneReport {
    this.nudged = false;
    const { empty } = this.window;
    const lingers = empty && now < this.lingerUntil;
    if (lingers) this.workingSince = now;
    const want = this.mayTakeAt(now) <= now ? this.window.room() : 0;
    return Object.assign(this.ledger.drain(), { id: this.id, version: this.version, want, idle: empty && !lingers });
  }

  /** All is well and nothing waits, so there is no hurry to release the lane: a new event comes with a nudge. */
  private get isCaughtUp(): boolean {
    const { stopped, pausedUntil, succeededAt } = this.window;
    const isWell = !stopped && this.ledger.health.failureCount === 0;
    return isWell && this.moreAt === Infinity && pausedUntil <= succeededAt + SHORT_WAIT_MS;
  }

  private get lingerUntil(): number {
    return this.isSteady && this.isCaughtUp ? this.window.succeededAt + LINGER_MS : 0;
  }

  private mayTakeAt(now: number): number {
    const { stopped, pausedUntil, latencyMs = 0, oldestStartedAt } = this.window;
    if (stopped) return Infinity;
    const afterPause = pausedUntil - SHORT_WAIT_MS;
    // Giving way empties the window once, so a turn lasts many round trips.
    if (now < this.workingSince + Math.max(TURN_MS, 20 * latencyMs)) return afterPause;
    // A straggler keeps the lane from being released, and must not leave its other slots unused.
    return oldestStartedAt ? Math.max(afterPause, oldestStartedAt + SHORT_WAIT_MS) : Infinity;
  }
}
