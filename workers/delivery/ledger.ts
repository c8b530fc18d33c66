import type { CallResult, Outcome } from '../../src/domain/attempt.js';
import { encodeAttempt } from '../../src/domain/attempt-record.js';
import { RESERVED_PREFIX } from '../../src/domain/event.js';
import { HEALTHY, type Health, judge, type RetryPolicy, UNTRIED, type Verdict } from '../../src/domain/health.js';
import { newId } from '../../src/domain/identity.js';
import type { OutgoingEvent } from '../../src/domain/message.js';
import type { Notice } from '../../src/domain/notice.js';
import { encodeProgress, healthFields, readHealth } from '../../src/store/lanes/health-fields.js';
import { addToMinutes, type Tally } from '../../src/store/lanes/minutes.js';
import type { LaneReport, Taken } from '../../src/store/lanes/turns.js';
import type { Fields } from '../../src/store/subscriptions/subscription-fields.js';
import type { DeliveryContext } from './context.js';

export interface Delivery extends Taken {
  event: OutgoingEvent;
}

/** A finished request. All its deliveries have the same progress. */
export interface Call {
  deliveries: [Delivery, ...Delivery[]];
  messageId: string;
  origin: string;
  policy: RetryPolicy;
  result: CallResult;
}

type Results = Omit<LaneReport, 'id' | 'version' | 'want' | 'idle'>;
type ListName = 'finished' | 'hadProgress' | 'retries' | 'failed' | 'returned' | 'attempts' | 'notices';

/** A lane whose last request took this long, or timed out, waits in the index of slow lanes. */
const SLOW_MS = 1000;
/** Each event of a batch gets a record, so the response is kept shorter there. */
const BATCH_EXCERPT_LENGTH = 200;

/** One lane's health, and the results that Redis has yet to be told. */
export class Ledger {
  health: Health = HEALTHY;
  active = false;
  slow = false;
  /** The lane's deliveries that have failed before, and those of them that the turn has. */
  retrying = 0;
  retriesHeld = 0;
  /** When the oldest result that is not yet reported came in. */
  unreportedSince = Infinity;
  tally: Tally = [0, 0, 0];
  private fields: Fields = {};
  private results: Results = {};
  private healthChanged = false;

  constructor(
    private readonly id: string,
    private readonly context: DeliveryContext,
  ) {}

  /** Starts again from the subscription as Redis has it. A success that is not yet reported still ends an outage. */
  adopt(fields: Fields): void {
    this.fields = fields;
    this.active = fields.active === '1' && fields.suspended !== '1';
    this.slow = fields.slow === '1';
    if (this.healthChanged && !this.health.newestFailed) return;
    this.health = readHealth(fields);
    this.healthChanged = false;
    this.results.deactivate = this.results.notices = undefined;
  }

  setField(name: string, value: string | number): void {
    if (name === 'slow' || name === 'next_send_at') this.results.paceChanged = true;
    this.results.fields ??= {};
    this.results.fields[name] = value;
  }

  giveBack(taken: Taken): void {
    this.settle('returned', taken, taken.entry);
  }

  /** A retry whose event cannot be read just now. It uses none of its schedule. */
  postpone(taken: Taken, at: number): void {
    this.settle('retries', taken, [taken.entry, encodeProgress(taken.progress), at]);
  }

  /** The event left history before it could be sent, or its payload was erased. */
  discard(taken: Taken, why: 'expired' | 'erased'): void {
    this.finish(taken);
    if (why === 'expired') this.results.expired = (this.results.expired ?? 0) + 1;
  }

  record(call: Call, now: number): void {
    const { deliveries, result, policy } = call;
    const { ok, durationMs } = result;
    const events = deliveries.length;
    const { progress } = deliveries.find((delivery) => delivery.progress.asked) ?? deliveries[0];
    const position = deliveries.reduce((newest, delivery) => Math.max(newest, delivery.position), 0);
    const carriedNotice = !ok && deliveries.every(({ event }) => event.type.startsWith(RESERVED_PREFIX));
    const judged = { result, progress, events, position, retrying: this.retrying, carriedNotice };
    const verdict = judge(this.health, judged, policy, now);
    const { retry } = verdict;

    for (const delivery of deliveries) {
      if (ok) this.finish(delivery);
      else if (retry) this.settle('retries', delivery, [delivery.entry, encodeProgress(retry.progress), retry.at]);
      else this.settle('failed', delivery, [delivery.entry, progress.tries + 1]);
    }
    if (!ok && !retry && this.context.settings.noticeAccount) this.results.lastFailed = deliveries[0].event.id;
    this.setField(ok ? 'last_success_at' : 'last_failure_at', now);
    if (!ok) this.setField('last_error', result.error ?? '');
    if (this.active) this.applyVerdict(call, verdict, now);

    const outcome = ok ? 'delivered' : retry ? 'retrying' : 'failed';
    this.tally[ok ? 0 : 1] += events;
    this.tally[2] += durationMs * events;
    this.context.metrics.count(outcome, events, durationMs);
    if (this.slow !== (durationMs >= SLOW_MS || result.errorCode === 'timeout')) {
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

  drain(now: number): Results {
    const { results, health, tally, fields } = this;
    if (tally[0] + tally[1] > 0) {
      const { recent, overflow } = addToMinutes(fields.recent_minutes ?? '', tally, now);
      fields.recent_minutes = recent;
      this.setField('recent_minutes', recent);
      results.minutes = overflow;
    }
    if (tally[0] > 0) this.setField('proven_through', health.provenThrough);
    if (this.healthChanged)
      results.health = { fields: healthFields(health), failing: health.failureCount > 0, well: !health.newestFailed };
    if (this.retriesHeld) results.retriesHeld = this.retriesHeld;
    this.results = {};
    this.tally = [0, 0, 0];
    this.healthChanged = false;
    this.unreportedSince = Infinity;
    return results;
  }

  private applyVerdict({ origin, result, policy }: Call, verdict: Verdict, now: number): void {
    const { health, deactivate, retriesDue } = verdict;
    const before = this.health;
    this.health = health;
    if (result.ok && !before.newestFailed && !before.failureCount && !before.outageSince && !before.warned) return;
    this.healthChanged = true;
    if (retriesDue) this.results.retriesDue = retriesDue;

    const { log, settings } = this.context;
    const { failureCount } = health;
    const about = { subscription: this.id, origin, status: result.status, error: result.errorCode, failureCount };
    // One warning for each failure that counts: an outage with a backlog must not flood the log.
    if (!result.ok) log[failureCount > before.failureCount ? 'warn' : 'debug'](about, 'attempt failed');
    if (deactivate) {
      log.warn({ ...about, reason: deactivate }, 'subscription deactivated');
      this.active = false;
      this.results.deactivate = deactivate;
    }
    const kind = deactivate ? 'deactivated' : verdict.notice;
    if (!kind || (kind === 'recovered' && !settings.noticeAccount)) return;
    const whose = { id: newId('ntc'), time: now, userId: this.fields.user_id ?? '', subscriptionId: this.id, origin };
    const state = {
      failureCount,
      maxFailures: policy.maxFailures,
      lastStatus: result.status,
      reason: deactivate ?? null,
    };
    const notice: Notice = kind === 'recovered' ? { ...whose, kind } : { ...whose, kind, ...state };
    this.add('notices', [notice.id, JSON.stringify(notice)]);
  }

  private logAttempts({ deliveries, messageId, result }: Call, outcome: Outcome, time: number): void {
    const { status, durationMs, error } = result;
    const response = deliveries.length > 1 ? result.response.slice(0, BATCH_EXCERPT_LENGTH) : result.response;
    for (const { event, progress } of deliveries) {
      const batchId = messageId.startsWith('batch_') ? messageId : null;
      const [eventId, number, manual] = [event.id, progress.tries + 1, progress.asked];
      const attempt = { time, eventId, number, outcome, status, durationMs, error, response, batchId, manual };
      this.add('attempts', encodeAttempt(attempt));
    }
  }

  private finish(taken: Taken): void {
    this.settle('finished', taken, taken.entry);
    if (taken.progress !== UNTRIED) this.add('hadProgress', taken.entry);
  }

  private settle<Name extends ListName>(name: Name, taken: Taken, item: NonNullable<Results[Name]>[number]): void {
    if (taken.progress.tries > 0) this.retriesHeld--;
    this.add(name, item);
  }

  private add<Name extends ListName>(name: Name, item: NonNullable<Results[Name]>[number]): void {
    const lists = this.results as Record<ListName, unknown[] | undefined>;
    if (!lists[name]?.push(item)) lists[name] = [item];
    if (this.unreportedSince === Infinity) this.unreportedSince = Date.now();
  }
}
