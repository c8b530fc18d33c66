import type { CallResult } from './attempt.js';

export type DeactivationReason = 'too_many_failures' | 'gone' | 'ordered_delivery_failed' | 'manual';

export interface RetryPolicy {
  /** Waits in ms between one delivery's attempts. Never empty. */
  schedule: number[];
  maxFailures: number;
}

export interface Health {
  failureCount: number;
  /** Failures before this time belong to the interval that is already counted. */
  countAfter: number;
  /** Timeouts, network errors, 429s and 5xx in a row. */
  outageRun: number;
  /** During an outage, when the next probe may go; otherwise 0. */
  probeAt: number;
  /** The end of the wait that the receiver asked for with `Retry-After`. */
  throttledUntil: number;
  /** Whether this incident's warning has gone out. */
  warned: boolean;
}

export interface FailedCall {
  result: CallResult;
  /** Attempts that the delivery had used before this one. */
  tries: number;
  /** Set for a probe that was sent ahead of the delivery's due time. */
  notDueUntil?: number | undefined;
  ordered: boolean;
  /** The request carried one of Hooklane's own notices. */
  carriedNotice: boolean;
}

export interface Verdict {
  health: Health;
  /** Absent when the delivery has used up its schedule. */
  retry?: { tries: number; dueAt: number };
  deactivate?: DeactivationReason;
  warn: boolean;
}

const OUTAGE_RUN = 20;
const MAX_PROBE_INTERVAL_MS = 60_000;
/** Jitter only lengthens a wait, so a retry never lands in the interval of the failure before it. */
const JITTER = 0.1;

export function afterSuccess(health: Health): Health {
  const { throttledUntil } = health;
  return { failureCount: 0, countAfter: 0, outageRun: 0, probeAt: 0, throttledUntil, warned: false };
}

function intervalAt(failureCount: number, { schedule }: RetryPolicy): number {
  return schedule[Math.min(failureCount, schedule.length) - 1] ?? 0;
}

function afterFailure(health: Health, call: FailedCall, policy: RetryPolicy, now: number): Health {
  const { status, retryAfterMs } = call.result;
  const counts = now >= health.countAfter;
  const failureCount = health.failureCount + (counts ? 1 : 0);
  const interval = intervalAt(failureCount, policy);
  const outageRun = status === null || status === 429 || status >= 500 ? health.outageRun + 1 : 0;
  return {
    failureCount,
    countAfter: counts ? now + interval : health.countAfter,
    outageRun,
    probeAt: outageRun >= OUTAGE_RUN ? now + Math.min(interval, MAX_PROBE_INTERVAL_MS) : 0,
    throttledUntil: retryAfterMs ? Math.max(health.throttledUntil, now + retryAfterMs) : health.throttledUntil,
    warned: health.warned,
  };
}

/** Decides what a failed request means for its delivery and for its subscription. */
export function judgeFailure(before: Health, call: FailedCall, policy: RetryPolicy, now: number): Verdict {
  const health = afterFailure(before, call, policy, now);
  const verdict: Verdict = { health, warn: false };
  const wait = policy.schedule[call.tries];

  if (call.notDueUntil) verdict.retry = { tries: call.tries, dueAt: call.notDueUntil };
  else if (wait !== undefined) {
    verdict.retry = { tries: call.tries + 1, dueAt: now + Math.ceil(wait * (1 + Math.random() * JITTER)) };
  } else if (call.ordered) {
    // It stays at the head of the lane, with a fresh schedule for when the subscription is reactivated.
    verdict.retry = { tries: 0, dueAt: now };
    verdict.deactivate = 'ordered_delivery_failed';
  }

  if (call.result.status === 410) verdict.deactivate = 'gone';
  else if (health.failureCount > policy.maxFailures) verdict.deactivate = 'too_many_failures';

  // A failed notice never causes a warning, or two broken subscriptions could feed each other without end.
  verdict.warn =
    !health.warned && !verdict.deactivate && !call.carriedNotice && health.failureCount >= policy.maxFailures / 2;
  health.warned ||= verdict.warn;
  return verdict;
}
