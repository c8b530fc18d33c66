import fc from 'fast-check';
import t from 'tap';
import { nextSendTime } from '../../dist/src/domain/pace.js';

/** The times of requests that are each sent late by the given number of ms, on a clock of whole ms. */
function sendTimes(perSecond, delays) {
  let [plannedAt, now] = [0, 1_000_000];
  return delays.map((delay) => {
    now = Math.max(now, Math.ceil(plannedAt)) + delay;
    plannedAt = nextSendTime(plannedAt, perSecond, now);
    return now;
  });
}

t.test('no second holds more than the limit, however late the timers fire', async (t) => {
  const delay = fc.oneof({ arbitrary: fc.constant(0), weight: 20 }, fc.nat(30), fc.nat(3000));
  const delays = fc.array(delay, { minLength: 400, maxLength: 400 });
  const holds = (perSecond, late) =>
    sendTimes(perSecond, late).every((time, i, times) => i < perSecond || time - times[i - perSecond] > 1000);
  t.doesNotThrow(() => fc.assert(fc.property(fc.integer({ min: 1, max: 150 }), delays, holds), { seed: 1 }));
});

t.test('slightly late timers cost little of the rate, also above a request a ms', async (t) => {
  for (const perSecond of [0.5, 10, 5000]) {
    const times = sendTimes(
      perSecond,
      Array.from({ length: 10_000 }, (_, i) => (i % 50 === 0 ? 5 : 0)),
    );
    const achieved = ((times.length - 1) * 1000) / (times.at(-1) - times[0]);
    t.ok(achieved > perSecond * 0.95 && achieved <= perSecond, `${achieved} of ${perSecond}`);
  }
});
