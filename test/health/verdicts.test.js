import t from 'tap';
import { HEALTHY, judge, UNTRIED } from '../../dist/src/domain/health.js';
import { decodeProgress, encodeProgress, readHealth } from '../../dist/src/store/lanes/health-fields.js';

const POLICY = { schedule: [5000, 30_000, 120_000, 600_000], maxFailures: 10, ordered: false };
const NOW = 1_000_000;

function verdict(
  health,
  { status = 500, retryAfterMs = 0, errorCode, now = NOW, policy, progress, random, ...rest } = {},
) {
  const result = { ok: status === 200, status, errorCode, retryAfterMs };
  const call = { result, progress: { ...UNTRIED, ...progress }, events: 1, position: 100, retrying: 0, ...rest };
  return judge(health, call, { ...POLICY, ...policy }, now, random);
}

function afterFailures(count, call, health = HEALTHY) {
  return count === 0 ? health : afterFailures(count - 1, call, verdict(health, call).health);
}

t.test('a single event counts once for each attempt, and then fails', async (t) => {
  let last = { health: HEALTHY, retry: { at: NOW } };
  for (let tries = 0; tries <= POLICY.schedule.length; tries++) {
    last = verdict(last.health, { progress: last.retry.progress, now: last.retry.at });
    t.equal(last.health.failureCount, tries + 1);
  }
  t.has(last, { retry: undefined, deactivate: undefined });
});

t.test('failures within one interval count once, and the intervals follow the schedule', async (t) => {
  let health = HEALTHY;
  const countedAt = [];
  for (let now = 0; now <= 1_400_000; now += 1000) {
    const before = health.failureCount;
    ({ health } = verdict(health, { now }));
    if (health.failureCount > before) countedAt.push(now / 1000);
  }
  t.same(countedAt, [0, 5, 35, 155, 755, 1355]);
});

t.test('a retry waits its step of the schedule, and up to a tenth more', async (t) => {
  const waitOf = (step, random) => verdict(HEALTHY, { progress: { step }, random: () => random }).retry.at - NOW;
  t.same([waitOf(0, 0), waitOf(1, 0), waitOf(3, 0.5), waitOf(3, 1)], [5000, 30_000, 630_000, 660_000]);
});

t.test('the end of the schedule deactivates an ordered subscription, whose head is probed each minute', async (t) => {
  const policy = { ordered: true };
  t.has(verdict(HEALTHY, { policy, progress: { step: 4 } }), {
    retry: { progress: { step: 0 } },
    deactivate: 'ordered_delivery_failed',
  });
  t.equal(verdict(HEALTHY, { policy, progress: { step: 3 } }).retry.at, NOW + 60_000);
  t.ok(verdict(HEALTHY, { policy, progress: { step: 3 }, status: 422 }).retry.at >= NOW + 600_000, 'unless rejected');
});

t.test('a lane that is made ordered during an outage is not left with a probe that is always due', async (t) => {
  t.equal(verdict(afterFailures(20), { policy: { ordered: true }, now: NOW + 5000 }).health.probeAt, 0);
});

t.test('a count over the threshold deactivates, and so does a 410; the delivery is kept', async (t) => {
  t.equal(verdict({ ...HEALTHY, failureCount: 9 }).deactivate, undefined);
  const kept = { progress: { tries: 1 } };
  t.has(verdict({ ...HEALTHY, failureCount: 10 }), { deactivate: 'too_many_failures', retry: kept });
  t.has(verdict(HEALTHY, { status: 410 }), { deactivate: 'gone', retry: kept });
  t.has(verdict(HEALTHY, { policy: { maxFailures: 0 } }), { deactivate: 'too_many_failures', notice: undefined });
});

t.test('twenty failures in a row begin the probes, and only a success ends them', async (t) => {
  for (const status of [null, 302, 401, 404, 429, 500, 503]) {
    t.equal(afterFailures(19, { status }).probeAt, 0);
    t.has(afterFailures(20, { status }), { probeAt: NOW + 5000, freshProbeAt: NOW + 1000 });
  }
  const later = verdict(afterFailures(20), { status: 422, now: NOW + 600_000 }).health;
  t.equal(later.probeAt, NOW + 660_000, 'at most a minute apart');
  t.has(verdict(later, { status: 200 }), { retriesDue: 42, health: { probeAt: 0, failureCount: 0 } });
});

t.test('rejections and retries of known-bad events are no outage, and count once at most', async (t) => {
  for (const call of [
    { status: 400 },
    { status: 413 },
    { status: 415 },
    { status: 422 },
    { errorCode: 'unsendable' },
  ]) {
    t.has(afterFailures(50, call), { probeAt: 0, failureCount: 1 });
    t.equal(verdict(HEALTHY, { ...call, progress: { step: 1 } }).health.failureCount, 0);
  }
  const proven = verdict(afterFailures(1), { status: 200, position: 99 }).health;
  t.has(afterFailures(50, { progress: { tries: 1 } }, proven), { probeAt: 0, failureCount: 0 });
});

t.test('a receiver with many bad events waiting must fail as many again, up to a thousand', async (t) => {
  t.same(
    [99, 100].map((count) => afterFailures(count, { retrying: 200 }).probeAt > 0),
    [false, true],
  );
  t.same(
    [999, 1000].map((count) => afterFailures(count, { retrying: 1e6 }).probeAt > 0),
    [false, true],
  );
});

t.test('a batch is halved when its events are to blame, and uses no step for that', async (t) => {
  const halved = { progress: { batchLimit: 3, step: 0 } };
  t.has(verdict(HEALTHY, { status: 413, events: 5 }), { retry: { ...halved, at: NOW }, health: { failureCount: 0 } });
  t.has(verdict({ ...HEALTHY, provenThrough: 100 }, { events: 5, progress: { tries: 1 } }).retry, halved);
  t.has(verdict(HEALTHY, { events: 5 }).retry.progress, { batchLimit: 0, step: 1 });
});

t.test("an attempt ahead of a delivery's time uses none of its schedule", async (t) => {
  const progress = { tries: 1, step: 1, dueAt: NOW + 4000 };
  t.has(verdict(afterFailures(20), { progress }).retry, { at: NOW + 4000, progress: { tries: 2, step: 1 } });
});

t.test('what a person asked for does not count', async (t) => {
  for (const progress of [{ asked: true }, { replayed: true }])
    t.equal(verdict(HEALTHY, { progress }).health.failureCount, 0);
});

t.test('a wait that the receiver asked for is not shortened by a later answer', async (t) => {
  const { health } = verdict(HEALTHY, { status: 429, retryAfterMs: 9000 });
  for (const call of [{ status: 429, retryAfterMs: 1000 }, { status: 200 }])
    t.equal(verdict(health, call).health.throttledUntil, NOW + 9000);
});

t.test('the warning comes once, at half the threshold, never from a failed notice, and is taken back', async (t) => {
  const almost = { ...HEALTHY, failureCount: 4 };
  t.equal(verdict({ ...HEALTHY, failureCount: 3 }).notice, undefined);
  t.equal(verdict(almost, { carriedNotice: true }).notice, undefined);
  const { notice, health } = verdict(almost);
  t.equal(notice, 'failing');
  t.equal(verdict(health, { now: NOW * 10 }).notice, undefined);
  t.has(verdict(health, { status: 200 }), { notice: 'recovered', health: { warned: false } });
  t.equal(verdict(almost, { status: 200 }).notice, undefined);
});

t.test('progress and health are read as either format stored them', async (t) => {
  const progress = { tries: 7, step: 3, dueAt: NOW, batchLimit: 2, replayed: true, asked: true };
  t.same(decodeProgress(encodeProgress(progress)), progress);
  t.same(decodeProgress('3a'), { ...UNTRIED, tries: 3, step: 3, asked: true });
  t.has(readHealth({ probe_at: '5' }), { probeAt: 5, freshProbeAt: 5, outageSince: 5 });
});
