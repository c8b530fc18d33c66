import { limits } from '../../src/domain/limits.js';
import { batchMessage, type OutgoingEvent, singleMessage } from '../../src/domain/message.js';
import { nextSendTime } from '../../src/domain/pace.js';
import { maxRequestsInFlight } from '../../src/domain/subscription.js';
import { type Fields, MAX_TAKE, windowEntries } from '../../src/store/subscription-fields.js';
import type { LaneReport, LaneUpdate, Taken } from '../../src/store/turns.js';
import type { Work } from './budget.js';
import type { DeliveryContext } from './context.js';
import { type Call, Ledger } from './ledger.js';
import { SendQueue } from './send-queue.js';
import type { Prepared } from './target-cache.js';

/** After this long a lane stops taking and gives way, so that busy lanes move to the workers that have room. */
const TURN_MS = 1000;
/** A lane is held through a wait or a straggling request up to this long; beyond it, it acts on it. */
const SHORT_WAIT_MS = 250;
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
/** A fast receiver's lane takes this far ahead, so that its window does not wait on Redis. */
const READ_AHEAD = 128;
const FAST_MS = 50;
const MAX_QUEUED_BYTES = 2 * 1024 * 1024;

/** Keeps one subscription's window of requests full, within its limits, for as long as a turn holds its lane. */
export class Lane {
  private readonly ledger: Ledger;
  private prepared: Prepared;
  private version = 0;
  private readonly queue = new SendQueue();
  /** When each open request started, oldest first. */
  private readonly requests: number[] = [];
  /** The deliveries of those requests. */
  private inFlight = 0;
  /** When the lane was claimed, or last had nothing to do. */
  private workingSince = Date.now();
  private readonly isSteady: boolean;
  private succeededAt = 0;
  private confirmedAt = 0;
  private moreAt = Infinity;
  private nudged = false;
  private closing = false;
  private nextSendAt: number;
  /** How long the latest success of this turn took. */
  private latencyMs: number | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly id: string,
    fields: Fields,
    private readonly context: DeliveryContext,
    private readonly onChange: () => void,
  ) {
    this.ledger = new Ledger(id, context);
    this.prepared = context.targets.get(id, fields);
    this.nextSendAt = Number(fields.next_send_at ?? 0);
    this.isSteady = this.workingSince - Number(fields.last_success_at ?? 0) < LINGER_MS;
  }

  get busy(): boolean {
    return this.requests.length > 0;
  }

  /** Takes in what Redis answered to a request that was sent at `askedAt`. */
  apply({ fields, taken, moreAt }: LaneUpdate, events: Map<number, OutgoingEvent>, askedAt: number): void {
    if (fields) this.adopt(fields);
    let fits = true;
    for (const item of taken) {
      const loaded = events.get(item.position);
      const event = fits && loaded && this.hold(item, loaded);
      if (!loaded) this.ledger.expire(item);
      else if (event) this.queue.push(Object.assign(item, { event }));
      else {
        fits = false;
        this.ledger.giveBack(item);
      }
    }
    // The worker has no room for this lane, so it gives way.
    if (!fits && this.empty) this.closing = true;
    this.moreAt = moreAt;
    this.confirmedAt = askedAt;
    this.pump();
  }

  nudge(): void {
    this.nudged = true;
  }

  /** Sends nothing more. The lane is released once its requests are over. */
  close(): void {
    this.closing = true;
    this.pump();
  }

  /** When the lane next has something to tell or ask Redis. */
  reportAt(now: number): number {
    const stalled = this.queue.length > 0 && this.hasFreeSlot() && !this.isConfirmed(now);
    if (this.nudged || stalled) return now;
    const resultsAt = this.ledger.unreportedSince + REPORT_DELAY_MS;
    if (this.empty)
      return this.isCaughtUp
        ? Math.min(resultsAt, Math.max(this.lingerUntil, this.succeededAt + REPORT_DELAY_MS))
        : now;
    const askAt =
      this.room() > 0 ? Math.max(Math.min(this.moreAt, this.confirmedAt + POLL_MS), this.mayTakeAt(now)) : Infinity;
    return Math.min(askAt, resultsAt);
  }

  report(now: number): LaneReport {
    this.nudged = false;
    const lingers = this.empty && now < this.lingerUntil;
    if (lingers) this.workingSince = now;
    const want = this.mayTakeAt(now) <= now ? this.room() : 0;
    const idle = this.empty && !lingers;
    return Object.assign(this.ledger.drain(), { id: this.id, version: this.version, want, idle });
  }

  private adopt(fields: Fields): void {
    const rateLimit = this.prepared.options.rate_limit;
    this.giveBackQueue();
    this.prepared = this.context.targets.get(this.id, fields);
    this.version = Number(fields.version);
    this.ledger.adopt(fields);
    if (this.prepared.options.rate_limit !== rateLimit) this.sendNextAt(0);
  }

  private sendNextAt(time: number): void {
    this.nextSendAt = time;
    this.ledger.setField('next_send_at', Math.ceil(time));
  }

  private get empty(): boolean {
    return !this.busy && this.queue.length === 0;
  }

  /** All is well and nothing waits, so there is no hurry to release the lane: a new event comes with a nudge. */
  private get isCaughtUp(): boolean {
    const isWell = !this.stopped && this.ledger.health.failureCount === 0;
    return isWell && this.moreAt === Infinity && this.pausedUntil <= this.succeededAt + SHORT_WAIT_MS;
  }

  private get lingerUntil(): number {
    return this.isSteady && this.isCaughtUp ? this.succeededAt + LINGER_MS : 0;
  }

  private get stopped(): boolean {
    return this.closing || !this.ledger.active;
  }

  private get oneAtATime(): boolean {
    return this.prepared.options.ordered || this.ledger.health.probeAt > 0;
  }

  private get pausedUntil(): number {
    const { probeAt, throttledUntil } = this.ledger.health;
    return Math.max(probeAt, throttledUntil, this.nextSendAt);
  }

  private isConfirmed(now: number): boolean {
    return now < this.confirmedAt + CONFIRMED_FOR_MS;
  }

  /** The share of the worker's budget that the lane's first request may use. */
  private get claiming(): Work {
    return this.ledger.slow ? 'claimSlow' : 'claimPrompt';
  }

  /** The share for its further requests. */
  private get widening(): Work {
    if (this.latencyMs === undefined) return 'widenUnproven';
    return this.ledger.slow ? 'widenSlow' : 'widenPrompt';
  }

  private hold(item: Taken, event: OutgoingEvent): OutgoingEvent | undefined {
    const forFirstRequest = !this.busy && this.queue.length < this.prepared.options.batch_size;
    return this.context.budget.hold(item, event, forFirstRequest ? this.claiming : this.widening);
  }

  private hasFreeSlot(): boolean {
    if (!this.busy) return true;
    if (this.oneAtATime || this.requests.length >= maxRequestsInFlight(this.prepared.options)) return false;
    return this.context.budget.allowsRequest(this.widening);
  }

  /** How many more entries the lane has use for. */
  private room(): number {
    const { options } = this.prepared;
    const { batch_size: batchSize } = options;
    if (this.queue.bytes >= MAX_QUEUED_BYTES) return 0;
    // An ordered request is settled before the next is taken, so a crash can repeat only the latest one.
    if (this.oneAtATime || !this.context.budget.allows(this.widening)) return this.empty ? batchSize : 0;

    const window = windowEntries(options);
    const isFast = this.latencyMs !== undefined && this.latencyMs < FAST_MS && !options.rate_limit;
    const free = (maxRequestsInFlight(options) - this.requests.length) * batchSize;
    const goal = isFast ? Math.max(window, READ_AHEAD) : this.latencyMs === undefined ? Math.min(free, window) : window;
    if (this.queue.length > goal / 2) return 0;
    const unheld = Math.max(limits.deliveriesInFlight - this.inFlight - this.queue.length, 0);
    return Math.floor(Math.min(goal - this.queue.length, unheld, MAX_TAKE) / batchSize) * batchSize;
  }

  private mayTakeAt(now: number): number {
    if (this.stopped) return Infinity;
    const afterPause = this.pausedUntil - SHORT_WAIT_MS;
    // Giving way empties the window once, so a turn lasts many round trips.
    if (now < this.workingSince + Math.max(TURN_MS, 20 * (this.latencyMs ?? 0))) return afterPause;
    // A straggler keeps the lane from being released, and must not leave its other slots unused.
    const [oldest] = this.requests;
    return oldest ? Math.max(afterPause, oldest + SHORT_WAIT_MS) : Infinity;
  }

  private pump(now = Date.now()): void {
    clearTimeout(this.timer);
    while (this.queue.length > 0) {
      // A turn may claim more lanes than the worker has room for. Those give way, to wait their turn in Redis.
      if (!this.busy && !this.context.budget.allowsRequest(this.claiming)) this.closing = true;
      const wait = this.pausedUntil - now;
      if (this.stopped || wait > SHORT_WAIT_MS) this.giveBackQueue();
      else if (!this.hasFreeSlot() || !this.isConfirmed(now)) break;
      else if (wait <= 0) void this.send(this.nextDeliveries(), now);
      else {
        this.timer = setTimeout(() => this.pump(), Math.ceil(wait));
        break;
      }
    }
    this.onChange();
  }

  private nextDeliveries(): Call['deliveries'] {
    const deliveries = this.queue.nextRequest(this.prepared.options.batch_size);
    // What did not fit an ordered request goes back: if this one fails, that must not overtake it.
    if (this.oneAtATime) this.giveBackQueue();
    return deliveries;
  }

  private async send(deliveries: Call['deliveries'], startedAt: number): Promise<void> {
    const { budget, sender } = this.context;
    const { options, target } = this.prepared;
    const message =
      options.batch_size > 1
        ? batchMessage(
            deliveries.map(({ event }) => event),
            options.format,
          )
        : singleMessage(deliveries[0].event, options.format);
    const copiedBytes = options.batch_size > 1 || options.format === 'cloudevents' ? message.body.length : 0;
    if (options.rate_limit) this.sendNextAt(nextSendTime(this.nextSendAt, options.rate_limit, startedAt));

    const speculative = this.busy && this.latencyMs === undefined;
    this.requests.push(startedAt);
    this.inFlight += deliveries.length;
    budget.requests++;
    budget.bytes += copiedBytes;
    const result = await sender.send(target, message, speculative);
    budget.bytes -= copiedBytes;
    budget.requests--;
    const index = this.requests.indexOf(startedAt);
    if (index === 0) this.requests.shift();
    else this.requests.splice(index, 1);
    this.inFlight -= deliveries.length;
    for (const delivery of deliveries) budget.drop(delivery);

    const call = { deliveries, messageId: message.id, origin: target.origin, ordered: options.ordered, result };
    const now = Date.now();
    const { origin, path } = this.prepared.target;
    if (!result.ok && (origin !== target.origin || path !== target.path)) this.ledger.recordSuperseded(call, now);
    else this.ledger.record(call, now);
    if (result.ok) [this.latencyMs, this.succeededAt] = [result.durationMs, now];
    this.pump(now);
  }

  private giveBackQueue(): void {
    for (const delivery of this.queue.clear()) {
      this.ledger.giveBack(delivery);
      this.context.budget.drop(delivery);
    }
  }
}
