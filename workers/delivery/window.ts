import { limits } from '../../src/domain/limits.js';
import { messageFor, type OutgoingEvent } from '../../src/domain/message.js';
import { maxRequestsInFlight } from '../../src/domain/options.js';
import { nextSendTime } from '../../src/domain/pace.js';
import type { Taken } from '../../src/store/lanes/turns.js';
import { MAX_TAKE, windowEntries } from '../../src/store/subscriptions/subscription-fields.js';
import type { Work } from './budget.js';
import type { DeliveryContext } from './context.js';
import type { Call, Ledger } from './ledger.js';
import { SendQueue } from './send-queue.js';
import type { Prepared } from './target-cache.js';

/** A lane is held through a wait or a straggling request up to this long; beyond it, it acts on it. */
export const SHORT_WAIT_MS = 250;
/** A lane takes what it will send in about this time, so that its window does not wait on Redis, nor often ask it. */
const READ_AHEAD_MS = 250;
const MAX_READ_AHEAD = 512;
/** What was read ahead goes back after this long: the receiver has slowed down, and retries would wait behind it. */
const STALE_AFTER_MS = 2000;
const MAX_QUEUED_BYTES = 2 * 1024 * 1024;

/** Keeps as many of one subscription's requests open as its options, its health and the worker's budget allow. */
export class Window {
  /** Nothing is sent from this time on. */
  allowedUntil = 0;
  /** How long the latest success took. */
  latencyMs: number | undefined;
  private readonly queue = new SendQueue();
  /** When each open request started, oldest first. */
  private readonly requests: number[] = [];
  /** The deliveries of those requests. */
  private inFlight = 0;
  private offeredAt = 0;
  private closing = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    public prepared: Prepared,
    private nextSendAt: number,
    private readonly ledger: Ledger,
    private readonly context: DeliveryContext,
    private readonly onChange: () => void,
  ) {}

  get busy(): boolean {
    return this.requests.length > 0;
  }

  get empty(): boolean {
    return !this.busy && this.queue.length === 0;
  }

  get stopped(): boolean {
    return this.closing || !this.ledger.active;
  }

  get ordered(): boolean {
    return this.prepared.options.ordered;
  }

  get oldestStartedAt(): number | undefined {
    return this.requests[0];
  }

  get pausedUntil(): number {
    // Redis knows whether a new event waits, so it decides which of the two times a probe has.
    const { freshProbeAt, throttledUntil } = this.ledger.health;
    return Math.max(freshProbeAt, throttledUntil, this.nextSendAt);
  }

  /** Whether only `allowedUntil` keeps it from sending. */
  isHeldUp(now: number): boolean {
    return now >= this.allowedUntil && this.queue.length > 0 && this.hasFreeSlot();
  }

  /** What is queued goes back, since it may have been skipped or may now have to go in another order. */
  reconfigure(prepared: Prepared): void {
    this.giveBackQueue();
    if (prepared.options.rate_limit !== this.prepared.options.rate_limit) this.sendNextAt(0);
    this.prepared = prepared;
  }

  /** Queues a delivery, unless the worker has no room for its event. */
  offer(taken: Taken, loaded: OutgoingEvent, now: number): boolean {
    this.offeredAt = now;
    const forFirstRequest = !this.busy && this.queue.length < this.prepared.options.batch_size;
    const event = this.context.budget.hold(taken, loaded, forFirstRequest ? this.claiming : this.widening);
    const { entry, position, bytes, progress } = taken;
    if (event) this.queue.push({ entry, position, bytes, progress, event });
    // With nothing to wait for, the lane gives way.
    else if (this.empty) this.closing = true;
    return event !== undefined;
  }

  /** The event's payload was erased, so its copy here must not be sent. */
  forget(position: number): void {
    if (!this.queue.has(position)) return;
    this.giveBackQueue();
    this.onChange();
  }

  close(): void {
    this.closing = true;
    this.pump();
  }

  /** How many more entries it has use for. */
  room(): number {
    const { options } = this.prepared;
    const { batch_size: batchSize } = options;
    if (this.queue.bytes >= MAX_QUEUED_BYTES) return 0;
    // An ordered request is settled before the next is taken, so a crash can repeat only the latest one.
    if (this.oneAtATime || !this.context.budget.allows(this.widening)) return this.empty ? batchSize : 0;

    let goal = windowEntries(options);
    if (this.latencyMs === undefined) goal = Math.min(goal, (options.concurrency - this.requests.length) * batchSize);
    else if (!options.rate_limit) {
      const soon = Math.ceil((goal * READ_AHEAD_MS) / Math.max(this.latencyMs, 1));
      goal = Math.max(goal, Math.min(soon, MAX_READ_AHEAD));
    }
    if (this.queue.length > goal / 2) return 0;
    const unheld = Math.max(limits.deliveriesInFlight - this.inFlight - this.queue.length, 0);
    return Math.floor(Math.min(goal - this.queue.length, unheld, MAX_TAKE) / batchSize) * batchSize;
  }

  /** Sends what may be sent now. */
  pump(): void {
    clearTimeout(this.timer);
    for (const now = Date.now(); this.queue.length > 0; ) {
      // A turn may claim more lanes than the worker has room for. Those give way, to wait their turn in Redis.
      if (!this.busy && !this.context.budget.allowsRequest(this.claiming)) this.closing = true;
      const wait = this.pausedUntil - now;
      if (this.stopped || wait > SHORT_WAIT_MS) this.giveBackQueue();
      else if (!this.hasFreeSlot() || now >= this.allowedUntil) break;
      else if (wait > 0) {
        this.timer = setTimeout(() => this.pump(), Math.ceil(wait));
        break;
      } else void this.send(this.nextDeliveries(), now);
    }
    this.onChange();
  }

  private get oneAtATime(): boolean {
    return this.ordered || this.ledger.health.probeAt > 0;
  }

  /** The share of the worker's budget that the first request may use. */
  private get claiming(): Work {
    return this.ledger.slow ? 'slow' : 'claimPrompt';
  }

  /** The share for further requests. */
  private get widening(): Work {
    if (this.latencyMs === undefined) return 'widenUnproven';
    return this.ledger.slow ? 'slow' : 'widenPrompt';
  }

  private hasFreeSlot(): boolean {
    if (!this.busy) return true;
    if (this.oneAtATime || this.requests.length >= maxRequestsInFlight(this.prepared.options)) return false;
    return this.context.budget.allowsRequest(this.widening);
  }

  private sendNextAt(time: number): void {
    this.nextSendAt = time;
    this.ledger.setField('next_send_at', Math.ceil(time));
  }

  private nextDeliveries(): Call['deliveries'] {
    const deliveries = this.queue.nextRequest(this.prepared.options);
    // What did not fit an ordered request goes back: if this one fails, that must not overtake it.
    if (this.oneAtATime) this.giveBackQueue();
    return deliveries;
  }

  private async send(deliveries: Call['deliveries'], startedAt: number): Promise<void> {
    const { budget, sender } = this.context;
    const { options, target, policy } = this.prepared;
    const message = messageFor(deliveries, options);
    const { envelope, payload } = deliveries[0].event;
    const copiedBytes = message.body === envelope || message.body === payload ? 0 : message.body.length;
    if (options.rate_limit) this.sendNextAt(nextSendTime(this.nextSendAt, options.rate_limit, startedAt));

    this.requests.push(startedAt);
    this.inFlight += deliveries.length;
    budget.openRequest(copiedBytes);
    const result = await sender.send(target, message);
    budget.closeRequest(copiedBytes);
    this.inFlight -= deliveries.length;
    this.requests.splice(this.requests.indexOf(startedAt), 1);
    for (const delivery of deliveries) budget.drop(delivery);

    const call = { deliveries, messageId: message.id, origin: target.origin, policy, result };
    const now = Date.now();
    const { origin, path } = this.prepared.target;
    if (!result.ok && (origin !== target.origin || path !== target.path)) this.ledger.recordSuperseded(call, now);
    else this.ledger.record(call, now);
    if (result.ok) this.latencyMs = result.durationMs;
    if (now > this.offeredAt + STALE_AFTER_MS && this.queue.length > windowEntries(options)) this.giveBackQueue();
    // Requests cost less when they start together, once all of this pass's answers are read.
    setImmediate(() => this.pump());
  }

  private giveBackQueue(): void {
    for (const delivery of this.queue.clear()) {
      this.ledger.giveBack(delivery);
      this.context.budget.drop(delivery);
    }
  }
}
