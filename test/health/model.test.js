import fc from 'fast-check';
import t from 'tap';
import { DAY, HOUR, MINUTE, SECOND, VirtualLane, WINDOW } from './virtual-lane.js';

const gap = fc.oneof(fc.nat(2 * SECOND), fc.nat(5 * MINUTE), fc.nat(6 * HOUR));
const burst = (bad) => fc.record({ gap, count: fc.oneof(fc.integer({ min: 1, max: 4 }), fc.nat(300)), bad });
const person = (...actions) => fc.record({ gap, action: fc.constantFrom(...actions), n: fc.nat() });
const script = (bad, ...actions) =>
  fc.array(fc.oneof({ weight: 2, arbitrary: burst(bad) }, person(...actions)), { minLength: 1, maxLength: 10 });
const down = fc.constantFrom(null, 302, 401, 404, 429, 500, 503);
const choke = fc.constantFrom(null, 400, 422, 500);

function play(lane, steps) {
  for (const { gap, count = 0, bad, action, n } of steps) {
    lane.runUntil(lane.now + gap);
    for (let i = 0; i < count; i++) lane.accept(bad);
    if (action) lane.act(action, n);
  }
  return lane;
}

const holds = (t, ...parts) => t.doesNotThrow(() => fc.assert(fc.property(...parts), { seed: 9, numRuns: 60 }));
const owedGood = (lane) => lane.events.filter(({ bad, skipped }) => !bad && !skipped);

t.test('beside bad events, a good one waits 15 s, and a minute for each bad one that came after it', async (t) => {
  holds(t, choke, script(fc.boolean(), 'retry', 'skip', 'replay'), (status, steps) => {
    const lane = play(new VirtualLane(({ bad }) => (bad ? status : 200)), steps);
    lane.accept();
    lane.runUntil(lane.now + 10 * DAY);
    const isInTime = ({ position, acceptedAt, deliveredAt }) => {
      const later = lane.events.filter(
        (other) => other.bad && other.position > position && other.acceptedAt < deliveredAt,
      );
      return deliveredAt - acceptedAt <= 15 * SECOND + later.length * (MINUTE + SECOND);
    };
    return owedGood(lane).every(isInTime) && !lane.deactivatedAt;
  });
});

t.test('a receiver that fails each bad event for a while is not sent the whole pile after each good one', async (t) => {
  const lane = new VirtualLane(({ bad }) => (bad ? 500 : 200));
  play(
    lane,
    Array.from({ length: 600 }, (_, n) => ({ gap: 10 * SECOND, count: 1, bad: n % 2 === 0 })),
  );
  t.ok(lane.requests < 300 + 300 * 12, `${lane.requests} requests`);
});

t.test('an ordered lane drains within a minute of the end of any outage under two days', async (t) => {
  holds(t, down, script(fc.constant(false), 'retry', 'skip'), (status, steps) => {
    let upAt = Infinity;
    const lane = new VirtualLane((_event, now) => (now < upAt ? status : 200), { ordered: true });
    upAt = play(lane, steps).now;
    lane.runUntil(upAt + MINUTE + 40 * SECOND);
    const delivered = owedGood(lane).map(({ deliveredAt }) => deliveredAt);
    return !lane.deactivatedAt && delivered.every((time, i) => time > (delivered[i - 1] ?? 0));
  });
});

t.test('after a receiver has flapped, the next event brings all that waits within 15 s', async (t) => {
  const period = fc.integer({ min: SECOND, max: 8 * HOUR });
  holds(t, down, period, script(fc.constant(false), 'skip', 'replay'), (status, period, steps) => {
    let upAt = Infinity;
    const lane = new VirtualLane((_event, now) => (now < upAt && Math.floor(now / period) % 2 ? status : 200));
    upAt = play(lane, steps).now;
    lane.accept();
    lane.runUntil(upAt + 15 * SECOND);
    // One that failed again while others succeeded is taken for bad, and keeps to its schedule.
    const late = owedGood(lane).filter(({ deliveredAt }) => !deliveredAt);
    const isExcused = ({ progress }) => progress.tries > 1 || progress.dueAt < upAt + 6 * SECOND;
    const onlyExcused = late.every(isExcused);
    lane.runUntil(upAt + 27 * HOUR);
    return onlyExcused && late.every(({ deliveredAt }) => deliveredAt) && !lane.deactivatedAt;
  });
});

t.test('a dead receiver is warned, deactivated, and sent a bounded number of requests', async (t) => {
  holds(t, down, fc.boolean(), script(fc.constant(false), 'retry', 'replay'), (status, ordered, steps) => {
    const lane = new VirtualLane(() => status, { ordered });
    play(lane, steps).accept();
    lane.runUntil(lane.now + 7 * DAY);
    const minutes = (lane.deactivatedAt - lane.events[0].acceptedAt) / MINUTE;
    // The run and its window, the quicker first probes, one a minute, and a window for each step of the script.
    const most = 20 + WINDOW + 12 + minutes + steps.length * WINDOW;
    return lane.warnedAt < lane.deactivatedAt && lane.requests <= most;
  });
});

t.test('whatever people do, deactivation takes the first ten waits of the schedule', async (t) => {
  const presses = fc.array(person('retry', 'skip', 'replay'), { maxLength: 40 });
  holds(t, down, fc.boolean(), fc.integer({ min: 1, max: 50 }), presses, (status, ordered, count, steps) => {
    const lane = play(new VirtualLane(() => status, { ordered }), [{ gap: 0, count }, ...steps]);
    lane.runUntil(lane.now + 7 * DAY);
    return !(lane.deactivatedAt - lane.events[0].acceptedAt < 51.7 * HOUR);
  });
});

t.test("the times in the subscriber's guide", async (t) => {
  const hoursAfter = (lane, time) => (time - lane.events[0].acceptedAt) / HOUR;
  for (const count of [1, 1000]) {
    const lane = play(new VirtualLane(() => 503), [{ gap: 0, count }]);
    lane.runUntil(lane.now + 7 * DAY);
    const [warned, deactivated] = [hoursAfter(lane, lane.warnedAt) * 60, hoursAfter(lane, lane.deactivatedAt)];
    t.ok(warned > 12 && warned < 15, `with ${count} waiting, the warning comes after ${warned} minutes`);
    t.ok(deactivated > 51 && deactivated < 57, `and deactivation after ${deactivated} hours`);
  }
  const lane = play(new VirtualLane(() => 422), [{ gap: 0, count: 1 }]);
  lane.runUntil(lane.now + 7 * DAY);
  const failed = hoursAfter(lane, lane.events[0].failedAt);
  t.ok(failed > 75 && failed < 84, `a rejected event is failed after ${failed} hours`);
  t.has(lane, { deactivatedAt: undefined, requests: 12, health: { failureCount: 1 } });
});
