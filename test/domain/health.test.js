import fc from 'fast-check';
import t from 'tap';
import { afterSuccess, judgeFailure } from '../../dist/src/domain/health.js';

const POLICY = { schedule: [5000, 30_000, 120_000, 600_000], maxFailures: 10 };
const HEALTHY = afterSuccess({ throttledUntil: 0 });
const NOW = 1_000_000;

function judge(health, { status = 500, retryAfterMs = 0, now = NOW, policy, ...call } = {}) {
  const failed = { result: { status, retryAfterMs }, tries: 0, ordered: false, carriedNotice: false, ...call };
  return judgeFailure(health, failed, { ...POLICY, ...policy }, now);
}

function afterFailures(count, call, health = HEALTHY) {
  return count === 0 ? health : afterFailures(count - 1, call, judge(health, call).health);
}

t.test('a single event counts once for each attempt', async (t) => {
  let verdict = { health: HEALTHY, retry: { dueAt: NOW } };
  for (let tries = 0; tries <= POLICY.schedule.length; tries++) {
    verdict = judge(verdict.health, { tries, now: verdict.retry.dueAt });
    t.equal(verdict.health.failureCount, tries + 1);
  }
});

t.test('a burst of failures counts once, however far its deliveries are through their schedules', async (t) => {
  const health = [0, 1, 2, 3].reduce((before, tries) => judge(before, { tries }).health, HEALTHY);
  t.equal(health.failureCount, 1);
});

t.test('failures within one interval count once, and the intervals follow the schedule', async (t) => {
  let health = HEALTHY;
  const countedAt = [];
  for (let now = 0; now <= 1_400_000; now += 1000) {
    const before = health.failureCount;
    ({ health } = judge(health, { now }));
    if (health.failureCount > before) countedAt.push(now / 1000);
  }
  t.same(countedAt, [0, 5, 35, 155, 755, 1355]);
});

t.test('a retry waits its step of the schedule, and up to a tenth more', async (t) => {
  const waitOf = (tries) => judge(HEALTHY, { tries }).retry.dueAt - NOW;
  const isInRange = (tries) =>
    waitOf(tries) >= POLICY.schedule[tries] && waitOf(tries) <= POLICY.schedule[tries] * 1.1 + 1;
  t.doesNotThrow(() => fc.assert(fc.property(fc.nat(3), isInRange), { seed: 1 }));
  t.ok(new Set(Array.from({ length: 20 }, () => waitOf(3))).size > 1);
});

t.test('the end of the schedule fails a delivery, but deactivates an ordered subscription', async (t) => {
  t.has(judge(HEALTHY, { tries: 4 }), { retry: undefined, deactivate: undefined });
  t.has(judge(HEALTHY, { tries: 4, ordered: true }), { retry: { tries: 0 }, deactivate: 'ordered_delivery_failed' });
});

t.test('a count over the threshold deactivates, and so does a 410; the delivery is kept', async (t) => {
  t.equal(judge({ ...HEALTHY, failureCount: 9 }).deactivate, undefined);
  t.has(judge({ ...HEALTHY, failureCount: 10 }), { deactivate: 'too_many_failures', retry: { tries: 1 } });
  t.has(judge(HEALTHY, { status: 410 }), { deactivate: 'gone', retry: { tries: 1 } });
  t.has(judge(HEALTHY, { policy: { maxFailures: 0 } }), { deactivate: 'too_many_failures', warn: false });
});

t.test('twenty timeouts, 429s or 5xx in a row begin the probes; any other answer ends them', async (t) => {
  for (const status of [null, 429, 500, 503]) {
    t.equal(afterFailures(19, { status }).probeAt, 0);
    t.equal(afterFailures(20, { status }).probeAt, NOW + 5000);
  }
  t.has(judge(afterFailures(20), { status: 404 }).health, { probeAt: 0, outageRun: 0 });
  t.equal(afterFailures(20, {}, { ...HEALTHY, failureCount: 3 }).probeAt, NOW + 60_000, 'at most a minute apart');
});

t.test("a probe ahead of a delivery's time uses none of its schedule", async (t) => {
  const verdict = judge(afterFailures(20), { tries: 1, notDueUntil: NOW + 4000 });
  t.has(verdict, { retry: { tries: 1, dueAt: NOW + 4000 }, health: { failureCount: 1 } });
});

t.test('a wait that the receiver asked for is not shortened by a later answer', async (t) => {
  const { health } = judge(HEALTHY, { status: 429, retryAfterMs: 9000 });
  t.equal(judge(health, { status: 429, retryAfterMs: 1000 }).health.throttledUntil, NOW + 9000);
  t.same(afterSuccess(health), { ...HEALTHY, throttledUntil: NOW + 9000 });
});

t.test('the warning comes once, at half the threshold, and never from a failed notice', async (t) => {
  const almost = { ...HEALTHY, failureCount: 4 };
  t.equal(judge({ ...HEALTHY, failureCount: 3 }).warn, false);
  t.equal(judge(almost, { carriedNotice: true }).warn, false);
  const { warn, health } = judge(almost);
  t.equal(warn, true);
  t.equal(judge(health, { now: NOW * 10 }).warn, false);
  t.equal(afterSuccess(health).warned, false);
});
