// A lane on a virtual clock. The verdicts are the product's; what is taken when follows lanes/lib/take.lua.
import { HEALTHY, judge, UNTRIED } from '../../dist/src/domain/health.js';

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const SCHEDULE = [5 * SECOND, 30 * SECOND, 2 * MINUTE, 10 * MINUTE, 30 * MINUTE].concat(
  [2, 5, 10, 14, 20, 24].map((hours) => hours * HOUR),
);
export const ROUND_TRIP = 10;
export const WINDOW = 16;

export class VirtualLane {
  now = DAY;
  health = HEALTHY;
  requests = 0;
  deactivatedAt;
  warnedAt;
  /** Every event: `{ bad, acceptedAt, failedAt, deliveredAt, skipped }`. */
  events = [];
  #pending = [];
  #retrying = [];
  #jitter = 0;

  /** `answer(event, now)` gives a status, or null for none. */
  constructor(answer, { ordered = false } = {}) {
    this.answer = answer;
    this.policy = { schedule: SCHEDULE, maxFailures: 10, ordered };
  }

  accept(bad = false) {
    const event = { bad, position: this.events.length + 1, acceptedAt: this.now, progress: UNTRIED };
    this.events.push(event);
    this.#pending.push(event);
  }

  /** What a person does to the nth delivery that has failed so far. */
  act(action, n) {
    const candidates = action === 'replay' ? this.events.filter((event) => event.gaveUp) : this.#retrying;
    const event = candidates[n % candidates.length];
    if (!event) return;
    if (action === 'skip') {
      event.skipped = true;
      this.#retrying.splice(this.#retrying.indexOf(event), 1);
    } else if (action === 'retry') {
      Object.assign(event, { at: 0, progress: { ...event.progress, asked: true } });
      this.health = { ...this.health, probeAt: 0 };
    } else {
      Object.assign(event, { gaveUp: false, progress: { ...UNTRIED, replayed: true, asked: true } });
      this.#pending.unshift(event);
    }
  }

  runUntil(time) {
    for (let at = this.#nextAt(); at <= time; at = this.#nextAt()) {
      const taken = this.#take(at);
      this.now = at + ROUND_TRIP;
      for (const event of taken) this.#send(event);
    }
    this.now = Math.max(this.now, time);
  }

  #nextAt() {
    const { probeAt, freshProbeAt, newestFailed } = this.health;
    if (this.deactivatedAt || this.#pending.length + this.#retrying.length === 0) return Infinity;
    if (probeAt) return Math.max(this.#pending.at(-1)?.position > newestFailed ? freshProbeAt : probeAt, this.now);
    if (this.#pending.length > 0 && !(this.policy.ordered && this.#retrying.length > 0)) return this.now;
    return Math.max(Math.min(...this.#retrying.map(({ at }) => at)), this.now);
  }

  #take(now) {
    const due = this.#retrying.filter(({ at }) => at <= now).sort((a, b) => a.at - b.at);
    if (this.policy.ordered) return [due[0] ?? this.#pending.shift()];
    if (this.health.probeAt)
      return [this.#pending.pop() ?? due[0] ?? this.#retrying[this.health.outageRun % this.#retrying.length]];
    const retries = due.slice(0, this.#pending.length > 0 ? WINDOW / 4 : WINDOW / 2);
    return [...retries, ...this.#pending.splice(0, WINDOW - retries.length)];
  }

  #send(event) {
    const status = this.answer(event, this.now);
    const result = { ok: status === 200, status, errorCode: null, retryAfterMs: 0 };
    const { progress, position } = event;
    const call = { result, progress, position, events: 1, retrying: this.#retrying.length, carriedNotice: false };
    const verdict = judge(this.health, call, this.policy, this.now, () => (this.#jitter++ % 10) / 10);
    this.requests++;
    this.health = verdict.health;
    if (verdict.deactivate) this.deactivatedAt ??= this.now;
    if (verdict.notice === 'failing') this.warnedAt ??= this.now;
    if (verdict.retriesDue) {
      const newestFirst = this.#retrying.toSorted((a, b) => b.position - a.position);
      for (const waiting of newestFirst.slice(0, verdict.retriesDue)) waiting.at = 0;
    }

    const index = this.#retrying.indexOf(event);
    if (verdict.retry) Object.assign(event, verdict.retry);
    if (verdict.retry && index < 0) this.#retrying.push(event);
    if (!verdict.retry && index >= 0) this.#retrying.splice(index, 1);
    if (result.ok) event.deliveredAt ??= this.now;
    else Object.assign(event, { failedAt: this.now, gaveUp: !verdict.retry });
  }
}
