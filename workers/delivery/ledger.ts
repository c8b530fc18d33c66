import type { CallResult, Outcome } from '../../src/domain/attempt.js';
import { RESERVED_PREFIX } from '../../src/domain/event.js';
import { afterSuccess, type Health, judgeFailure, type Verdict } from '../../src/domain/health.js';
import { newId } from '../../src/domain/identity.js';
import type { OutgoingEvent } from '../../src/domain/message.js';
import type { Notice } from '../../src/domain/notice.js';
import { encodeAttempt } from '../../src/store/history/attempts.js';
import type { LaneReport, Taken } from '../../src/store/lanes/turns.js';
import { type Fields, healthFields, readHealth } from '../../src/store/subscriptions/subscription-fields.js';
import type { Holding } from './budget.js';
import type { DeliveryContext } from './context.js';

export interface Delivery extends Taken {
  event: OutgoingEvent;
  holding: Holding;
}

/** A finished request. All its deliveries have had the same number of tries. */
export interface Call {
  deliveries: [Delivery, ...Delivery[]];
  messageId: string;
  origin: string;
  ordered: boolean;
  result: CallResult;
}

type Results = Omit<LaneReport, 'id' | 'version' | 'want' | 'idle'>;
type ListName = 'finished' | 'wereRetried' | 'retries' | 'failed' | 'returned' | 'attempts' | 'notices';

/** A lane whose last request took this long, or timed out, waits in the index of slow lanes. */
const SLOW_MS = 1000;
/** Each event of a batch gets a record, so the response is kept shorter there. */
const BATCH_EXCERPT_LENGTH = 200;

/** One lane's health, and the results that Redis has yet to be told. */
export class Ledger {
  health: Health = readHealth({});
  active = false;
  slow = false;
  /** When the oldest result that is not yet reported came in. */
  unreportedSince = Infinity;
  private userId = '';
  private results: Results = {};
  private changed: Record<string, string | number> | undefined;
  private healthChanged = false;

  constructor(
    private readonly id: string,
    private readonly context: DeliveryContext,
  ) {}

  /** Starts again from the subscription as Redis has it. */
  adopt(fields: Fields): void {
    this.health = readHealth(fields);
    this.active = fields.active === '1' && fields.suspended !== '1';
    this.slow = fields.slow === '1';
    this.userId = fields.user_id ?? '';
    this.healthChanged = false;
    this.results.deactivate = this.results.notices = this.results.recovered = undefined;
  }

  setField(name: string, value: string | number): void {
    this.changed ??= {};
    this.changed[name] = value;
  }

  giveBack({ entry }: Taken): void {
    this.add('returned', entry);
  }

  /** The event left the log before it could be sent. */
  expire(taken: Taken): void {
    this.finish(taken);
    this.results.expired = (this.results.expired ?? 0) + 1;
  }

  record(call: Call, now: number): void {
    const { ok, durationMs, errorCode } = call.result;
    const outcome = ok ? this.recordSuccess(call, now) : this.recordFailure(call, now);
    this.results.tally ??= [0, 0, 0];
    this.results.tally[ok ? 0 : 1] += call.deliveries.length;
    this.results.tally[2] += durationMs * call.deliveries.length;
    this.context.metrics.count(outcome, call.deliveries.length, durationMs);
    if (this.slow !== (durationMs >= SLOW_MS || errorCode === 'timeout')) {
      this.slow = !this.slow;
      this.setField('slow', this.slow ? 1 : 0);
    }
    // With Redis almost full, a success must free memory and not take more.
    if (!ok || !this.context.store.memory.exceeds('stopLoggingSuccesses')) this.logAttempts(call, outcome, now);
  }

  /** A failure at a URL that the subscriber has replaced since: it is on record, and counts for nothing. */
  recordSuperseded(call: Call, now: number): void {
    this.logAttempts(call, 'retrying', now);
    for (const delivery of call.deliveries) this.giveBack(delivery);
  }

  drain(): Results {
    const { results, health } = this;
    if (this.changed) {
      results.fields = Object.entries(this.changed).flat();
      if ('slow' in this.changed || 'next_send_at' in this.changed) results.paceChanged = true;
    }
    if (this.healthChanged) results.health = { fields: healthFields(health), failing: health.failureCount > 0 };
    this.results = {};
    this.changed = undefined;
    this.healthChanged = false;
    this.unreportedSince = Infinity;
    return results;
  }

  private recordSuccess({ deliveries }: Call, now: number): Outcome {
    for (const delivery of deliveries) this.finish(delivery);
    this.setField('last_success_at', now);
    if (this.active && (this.health.failureCount > 0 || this.health.outageRun > 0)) {
      if (this.health.probeAt > 0) this.results.recovered = this.context.settings.retrySchedule;
      this.health = afterSuccess(this.health);
      this.healthChanged = true;
    }
    return 'delivered';
  }

  private recordFailure(call: Call, now: number): Outcome {
    const { deliveries, result, ordered } = call;
    const { retrySchedule: schedule, maxFailures } = this.context.settings;
    const { tries, notDueUntil } = deliveries[0];
    const carriedNotice = deliveries.every(({ event }) => event.type.startsWith(RESERVED_PREFIX));
    const verdict = judgeFailure(
      this.health,
      { result, tries, notDueUntil, ordered, carriedNotice },
      { schedule, maxFailures },
      now,
    );

    for (const { entry } of deliveries) {
      if (verdict.retry) this.add('retries', [entry, verdict.retry.tries, verdict.retry.dueAt]);
      else this.add('failed', [entry, tries + 1]);
    }
    this.setField('last_failure_at', now);
    this.setField('last_error', result.error ?? '');
    if (this.active) this.applyVerdict(call, verdict, now);
    return verdict.retry ? 'retrying' : 'failed';
  }

  private applyVerdict({ origin, result }: Call, { health, deactivate, warn }: Verdict, now: number): void {
    const { log, settings } = this.context;
    const { failureCount } = health;
    const about = { subscription: this.id, origin, status: result.status, error: result.errorCode, failureCount };
    // One warning for each failure that counts: an outage with a backlog must not flood the log.
    log[failureCount > this.health.failureCount ? 'warn' : 'debug'](about, 'attempt failed');
    this.health = health;
    this.healthChanged = true;
    if (deactivate) {
      log.warn({ ...about, reason: deactivate }, 'subscription deactivated');
      this.active = false;
      this.results.deactivate = deactivate;
    }
    if (!deactivate && !warn) return;
    const notice: Notice = {
      id: newId('ntc'),
      kind: deactivate ? 'deactivated' : 'failing',
      time: now,
      userId: this.userId,
      subscriptionId: this.id,
      origin,
      failureCount,
      maxFailures: settings.maxFailures,
      lastStatus: result.status,
      reason: deactivate ?? null,
    };
    this.add('notices', [notice.id, JSON.stringify(notice)]);
  }

  private logAttempts({ deliveries, messageId, result }: Call, outcome: Outcome, time: number): void {
    const { status, durationMs, error } = result;
    const response = deliveries.length > 1 ? result.response.slice(0, BATCH_EXCERPT_LENGTH) : result.response;
    for (const { event, tries } of deliveries) {
      const batchId = messageId === event.id ? null : messageId;
      this.add(
        'attempts',
        encodeAttempt({
          time,
          eventId: event.id,
          number: tries + 1,
          outcome,
          status,
          durationMs,
          error,
          response,
          batchId,
        }),
      );
    }
  }

  private finish({ entry, retried }: Taken): void {
    this.add('finished', entry);
    if (retried) this.add('wereRetried', entry);
  }

  private add<Name extends ListName>(name: Name, item: NonNullable<Results[Name]>[number]): void {
    const lists = this.results as Record<ListName, unknown[] | undefined>;
    if (!lists[name]?.push(item)) lists[name] = [item];
    if (this.unreportedSince === Infinity) this.unreportedSince = Date.now();
  }
}
