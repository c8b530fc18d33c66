import type { Tally } from '../../src/store/lanes/minutes.js';
import type { LaneReport, LaneUpdate, Taken } from '../../src/store/lanes/turns.js';
import type { Fields } from '../../src/store/subscriptions/subscription-fields.js';
import type { DeliveryContext } from './context.js';
import type { Loaded } from './event-cache.js';
import { Ledger } from './ledger.js';
import { SHORT_WAIT_MS, Window } from './window.js';

/** After this long a lane stops taking and gives way, so that busy lanes move to the workers that have room. */
const TURN_MS = 3000;
/** Results wait this long for others to share a script with. */
export const REPORT_DELAY_MS = 50;
/** How often a lane asks again: for more, in case a nudge was lost, or for what could not be read. */
export const POLL_MS = 2000;
/**
 * A lane sends only this long after Redis last confirmed that the turn holds it. The job's lock always has longer
 * to run, so a worker that was frozen or cut off has stopped before another can start.
 */
const CONFIRMED_FOR_MS = 4000;

/** A lane while a turn holds it: decides when to settle, when to take more and when to give it up. */
export class Lane {
  readonly window: Window;
  private readonly ledger: Ledger;
  /** When it was claimed, or last had caught up. */
  private busySince = Date.now();
  private version = 0;
  private confirmedAt = 0;
  private moreAt = Infinity;
  private notBefore: number | undefined;
  private nudged = false;
  private retriesAsked = 0;
  private light: string | undefined;
  /** What was taken, while its events are being read. */
  private loading: Taken[] | undefined;

  constructor(
    readonly id: string,
    fields: Fields,
    private readonly context: DeliveryContext,
    onChange: () => void,
  ) {
    this.ledger = new Ledger(id, context);
    const nextSendAt = Number(fields.next_send_at ?? 0);
    this.window = new Window(context.targets.get(id, fields), nextSendAt, this.ledger, context, onChange);
  }

  /** Takes in what Redis answered to a request that was sent at `askedAt`. */
  apply({ fields, taken, moreAt, retrying, light }: LaneUpdate, askedAt: number): void {
    const { ledger, window, context } = this;
    if (fields) {
      this.stopLoading();
      window.reconfigure(context.targets.get(this.id, fields));
      this.version = Number(fields.version);
      ledger.adopt(fields);
    }
    ledger.retrying = retrying;
    for (const { progress } of taken) if (progress.tries > 0) ledger.retriesHeld++;
    this.retriesAsked = ledger.retriesHeld;
    this.moreAt = moreAt;
    this.light = light?.state;
    this.confirmedAt = askedAt;
    window.allowedUntil = askedAt + CONFIRMED_FOR_MS;

    const events = context.events.peek(taken);
    if (events.size === taken.length) this.offer(taken, events);
    else void this.load(taken, events);
  }

  nudge(): void {
    this.nudged = true;
  }

  /** Sends nothing more. The lane is released once its requests are over. */
  close(): void {
    this.stopLoading();
    this.window.close();
  }

  /** When the lane next has something to tell or ask Redis. */
  reportAt(now: number): number {
    const { window, ledger } = this;
    // Redis holds back further retries until those that the lane has are reported on.
    const awaitsRetries = this.retriesAsked > 0 && ledger.retriesHeld === 0;
    if (this.nudged || awaitsRetries || window.isHeldUp(now)) return now;
    const resultsAt = ledger.unreportedSince + REPORT_DELAY_MS;
    if (this.isEmpty) {
      const mayWait =
        this.moreAt === Infinity && resultsAt < Infinity && !window.stopped && !ledger.health.newestFailed;
      return mayWait ? resultsAt : now;
    }
    if (this.loading || window.room() === 0) return resultsAt;
    return Math.min(resultsAt, Math.max(Math.min(this.moreAt, this.confirmedAt + POLL_MS), this.mayTakeAt(now)));
  }

  /** Also adds the lane's totals to those given. */
  report(now: number, totals: Tally): LaneReport {
    const { id, version, notBefore, light, ledger } = this;
    this.retriesAsked = 0;
    if (this.isEmpty && this.moreAt === Infinity) this.busySince = now;
    for (const i of [0, 1, 2] as const) totals[i] += ledger.tally[i];
    const want = !this.loading && this.mayTakeAt(now) <= now ? this.window.room() : 0;
    // One that was nudged has more to take.
    const own = { id, version, want, idle: this.isEmpty, notBefore, light: this.nudged ? undefined : light };
    this.nudged = false;
    return Object.assign(own, ledger.drain(now));
  }

  private get isEmpty(): boolean {
    return this.window.empty && !this.loading;
  }

  private mayTakeAt(now: number): number {
    const { stopped, pausedUntil, latencyMs = 0, oldestStartedAt } = this.window;
    if (stopped) return Infinity;
    const afterPause = pausedUntil - SHORT_WAIT_MS;
    // Giving way empties the window once, so a turn lasts many round trips.
    if (now < this.busySince + Math.max(TURN_MS, 20 * latencyMs)) return afterPause;
    // A straggler keeps the lane from being released, and must not leave its other slots unused.
    return oldestStartedAt ? Math.max(afterPause, oldestStartedAt + SHORT_WAIT_MS) : Infinity;
  }

  private async load(taken: Taken[], events: Loaded): Promise<void> {
    this.loading = taken;
    this.window.pump();
    const error = await this.context.events.load(taken, events).catch((error: unknown) => error);
    if (this.loading !== taken) return;
    this.loading = undefined;
    if (!error) return this.offer(taken, events);

    // What cannot be read is not gone. Retries step aside for a while; with anything else the lane itself waits.
    this.context.warn(error);
    const unread = taken.filter(({ position }) => this.window.ordered || !events.has(position));
    const again = Date.now() + POLL_MS;
    this.offer(this.window.ordered ? [] : taken.filter(({ position }) => events.has(position)), events);
    for (const item of unread) {
      if (item.progress.tries > 0) this.ledger.postpone(item, again);
      else this.ledger.giveBack(item);
    }
    // A probe is taken whether it is due or not, so it would come straight back.
    if (!this.ledger.health.probeAt && unread.every(({ progress }) => progress.tries > 0)) return;
    this.notBefore = again;
    this.close();
  }

  private stopLoading(): void {
    for (const item of this.loading ?? []) this.ledger.giveBack(item);
    this.loading = undefined;
  }

  private offer(taken: Taken[], events: Loaded): void {
    let fits = true;
    for (const item of taken) {
      const event = events.get(item.position);
      if (event) fits &&= this.window.offer(item, event, this.confirmedAt);
      if (!event) this.ledger.discard(item, event === null ? 'erased' : 'expired');
      else if (!fits) this.ledger.giveBack(item);
    }
    if (!fits) this.moreAt = Math.min(this.moreAt, this.confirmedAt + REPORT_DELAY_MS);
    this.window.pump();
  }
}
