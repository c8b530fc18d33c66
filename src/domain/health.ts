import type { CallResult } from './attempt.js';

export type DeactivationReason = 'too_many_failures' | 'gone' | 'ordered_delivery_failed' | 'manual';

export interface RetryPolicy {
  /** Waits in ms between one delivery's attempts. Never empty. */
  schedule: number[];
  maxFailures: number;
  ordered: boolean;
}

/** What is known of a subscription's receiver. Times and positions are 0 where there is none. */
export interface Health {
  failureCount: number;
  /** Failures before this time belong to the interval that is already counted. */
  countAfter: number;
  /** Failures since the last success that speak for an outage. */
  outageRun: number;
  /** When the run was taken for an outage. */
  outageSince: number;
  /** When the next probe goes. Nothing else is sent while this is set. */
  probeAt: number;
  /** When it goes if an event after `newestFailed` waits. */
  freshProbeAt: number;
  newestFailed: number;
  /** The receiver has been up since events up to this position failed or were passed over. */
  provenThrough: number;
  /** The end of the wait that the receiver asked for with `Retry-After`. */
  throttledUntil: number;
  /** A warning has gone out, and no success has followed it. */
  warned: boolean;
}

/** How far one delivery has come. */
export interface Progress {
  tries: number;
  /** How many waits of the schedule it has been given. */
  step: number;
  /** The end of the latest of them. An attempt before then is an extra one, and uses none of the schedule. */
  dueAt: number;
  /** The most events of a batch that it may travel in; 0 for any number. */
  batchLimit: number;
  /** A person had it sent again. */
  replayed: boolean;
  /** A person asked for its next attempt. */
  asked: boolean;
}

/** A finished request. Its deliveries all have the same progress. */
export interface Call {
  result: Pick<CallResult, 'ok' | 'status' | 'errorCode' | 'retryAfterMs'>;
  progress: Progress;
  events: number;
  /** The position of the newest of its events. */
  position: number;
  /** The lane's deliveries that have failed before and are still owed. */
  retrying: number;
  /** It carried nothing but Hooklane's own notices. */
  carriedNotice: boolean;
}

export interface Verdict {
  health: Health;
  /** After a failure; absent when the deliveries have used up their schedule. */
  retry?: { progress: Progress; at: number } | undefined;
  /** The receiver is back, so this many of the newest retries are due at once. */
  retriesDue?: number;
  deactivate?: DeactivationReason;
  notice?: 'failing' | 'recovered' | undefined;
}

export const HEALTHY: Health = {
  failureCount: 0,
  countAfter: 0,
  outageRun: 0,
  outageSince: 0,
  probeAt: 0,
  freshProbeAt: 0,
  newestFailed: 0,
  provenThrough: 0,
  throttledUntil: 0,
  warned: false,
};

export const UNTRIED: Progress = { tries: 0, step: 0, dueAt: 0, batchLimit: 0, replayed: false, asked: false };

/** Whose fault a failure is: the event's by the receiver's word, the event's by the evidence, or the receiver's. */
type Blame = 'rejected' | 'known_bad' | 'receiver';

const REJECTIONS = new Set([400, 413, 415, 422]);
const OUTAGE_RUN = { least: 20, most: 1000 };
const MAX_PROBE_INTERVAL_MS = 60_000;
/** A new event waits at most this share of the probe interval. */
const FRESH_PROBE_SHARE = 0.2;
/** Jitter only lengthens a wait, so a retry never lands in the interval of the failure before it. */
const JITTER = 0.1;

function afterSuccess(health: Health, { position }: Call): Verdict {
  const provenThrough = Math.max(health.provenThrough, health.newestFailed, position);
  return {
    health: { ...HEALTHY, provenThrough, throttledUntil: health.throttledUntil },
    // Enough for this outage and one just before it. All would send a pile of bad events again after every hiccup.
    retriesDue: health.outageSince > 0 || health.failureCount > 1 ? 2 * health.outageRun : 0,
    notice: health.warned ? 'recovered' : undefined,
  };
}

function blameOf({ result, progress, position }: Call, health: Health, { ordered }: RetryPolicy): Blame {
  if (REJECTIONS.has(result.status ?? 0) || result.errorCode === 'unsendable') return 'rejected';
  return !ordered && progress.tries > 0 && position <= health.provenThrough ? 'known_bad' : 'receiver';
}

function counted(health: Health, call: Call, blame: Blame, { schedule, ordered }: RetryPolicy, now: number): Health {
  const { asked, replayed, step } = call.progress;
  const tellsOfEvent =
    blame === 'rejected' ? step > 0 || call.events > 1 : !ordered && call.position <= health.provenThrough;
  if (now < health.countAfter || asked || replayed || tellsOfEvent) return health;
  const interval = schedule[Math.min(health.failureCount, schedule.length - 1)] ?? 0;
  return { ...health, failureCount: health.failureCount + 1, countAfter: now + interval };
}

/** An ordered lane sends one request at a time as it is, so its head is its probe: see `retryOf`. */
function probed(health: Health, call: Call, blame: Blame, { schedule, ordered }: RetryPolicy, now: number): Health {
  // It may have been probing when it was made ordered.
  if (ordered) return { ...health, probeAt: 0, freshProbeAt: 0 };
  if (blame !== 'receiver' && !health.outageSince) return health;
  const outageRun = health.outageRun + 1;
  // A receiver that is known to choke on many events must fail as many again to be taken for down.
  const enough = Math.min(Math.max(call.retrying - outageRun, OUTAGE_RUN.least), OUTAGE_RUN.most);
  if (!health.outageSince && outageRun < enough) return { ...health, outageRun };

  const outageSince = health.outageSince || now;
  const interval = Math.min(
    Math.max(now - outageSince, schedule[0] ?? 0),
    Math.max(...schedule),
    MAX_PROBE_INTERVAL_MS,
  );
  const freshProbeAt = now + Math.ceil(interval * FRESH_PROBE_SHARE);
  return { ...health, outageRun, outageSince, probeAt: now + interval, freshProbeAt };
}

function retryOf(call: Call, blame: Blame, policy: RetryPolicy, now: number, random: number): Verdict['retry'] {
  const progress = { ...call.progress, tries: call.progress.tries + 1, asked: false };
  if (call.events > 1 && blame !== 'receiver') {
    const at = blame === 'rejected' ? now : now + Math.min(policy.schedule[0] ?? 0, MAX_PROBE_INTERVAL_MS);
    return { progress: { ...progress, batchLimit: Math.ceil(call.events / 2) }, at };
  }
  // A retry by hand is the next attempt brought forward, except where the end of the schedule would deactivate.
  if (now >= progress.dueAt || (call.progress.asked && !policy.ordered)) {
    const wait = policy.schedule[progress.step++];
    if (wait === undefined) return undefined;
    progress.dueAt = now + Math.ceil(wait * (1 + random * JITTER));
  }
  const probes = policy.ordered && blame === 'receiver';
  return { progress, at: probes ? Math.min(progress.dueAt, now + MAX_PROBE_INTERVAL_MS) : progress.dueAt };
}

function isHalfway({ failureCount }: Health, { maxFailures }: RetryPolicy): boolean {
  return failureCount > 0 && failureCount >= maxFailures / 2;
}

function afterFailure(before: Health, call: Call, policy: RetryPolicy, now: number, random: number): Verdict {
  const { status, retryAfterMs } = call.result;
  const blame = blameOf(call, before, policy);
  const health = {
    ...probed(counted(before, call, blame, policy, now), call, blame, policy, now),
    newestFailed: Math.max(before.newestFailed, call.position),
    throttledUntil: Math.max(before.throttledUntil, retryAfterMs && now + retryAfterMs),
  };
  const verdict: Verdict = { health, retry: retryOf(call, blame, policy, now, random) };

  if (!verdict.retry && policy.ordered) {
    // It stays at the head of the lane, with a fresh schedule for when the subscription is reactivated.
    verdict.retry = { progress: UNTRIED, at: now };
    verdict.deactivate = 'ordered_delivery_failed';
  }
  if (status === 410) verdict.deactivate = 'gone';
  else if (health.failureCount > policy.maxFailures) verdict.deactivate = 'too_many_failures';

  // Switching a subscription on resets its count, so it can come halfway again with no success between.
  const isWarningDue = isHalfway(health, policy) && !(before.warned && isHalfway(before, policy));
  // A failed notice never causes a warning, or two broken subscriptions could feed each other without end.
  if (isWarningDue && !verdict.deactivate && !call.carriedNotice) {
    health.warned = true;
    verdict.notice = 'failing';
  }
  return verdict;
}

/** What a request's result means for its deliveries and its subscription. docs/architecture.md has the table. */
export function judge(health: Health, call: Call, policy: RetryPolicy, now: number, random = Math.random): Verdict {
  return call.result.ok ? afterSuccess(health, call) : afterFailure(health, call, policy, now, random());
}
