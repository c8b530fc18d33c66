import { openLoop } from '../load/loops.js';
import { startReceiver } from '../receiver/index.js';
import { percentile } from '../support/statistics.js';
import { TYPES } from './rig.js';

export const EVENTS_PER_SECOND = 100;
/** More than a subscription may have in flight, so that every hanging one has a backlog behind its requests. */
export const HANGING_BACKLOG = 50;
/** Hooklane's default timeout is 15 s. */
export const ISOLATION_SECONDS = 18;

const WARM_UP_DELIVERIES = 2000;
const ONSET_SECONDS = 2;

/** @typedef {import('./rig.js').Rig} Rig */
/** @typedef {import('../workloads.js').Measure} Measure */

/**
 * Publishes at a steady rate, and times each delivery from its trigger being sent to its arrival.
 * @param {Rig} rig
 * @param {{seconds: number}} load
 * @returns {Promise<Measure>}
 */
export async function latency(rig, { seconds }) {
  await warmUp(rig);
  return async () => summarise(await steadyLoad(rig, seconds));
}

/**
 * The same beside subscriptions whose receiver never answers. Measuring starts as soon as their backlog is accepted,
 * before the subject can know that they hang, and goes on past their first timeouts.
 * @param {Rig} rig
 * @param {{hanging: number, answersFirst?: boolean}} load
 * @returns {Promise<Measure>}
 */
export async function isolation(rig, { hanging, answersFirst }) {
  const tarpit = await startReceiver(rig.scope, 'hanging', { answersFirst });
  await rig.subject.subscribe(TYPES.hanging, tarpit.urls(hanging));
  await warmUp(rig);
  return () => besideHanging(rig, tarpit);
}

async function besideHanging(rig, tarpit) {
  await rig.subject.publish({ type: TYPES.hanging, first: 0, count: HANGING_BACKLOG, batchSize: HANGING_BACKLOG });
  const run = await steadyLoad(rig, ISOLATION_SECONDS);

  const { peakHanging, abandoned } = await tarpit.call('totals');
  if (abandoned === 0) throw new Error('No hanging request timed out during the measurement');
  const afterOnset = run.latencies.subarray(ONSET_SECONDS * EVENTS_PER_SECOND * rig.subscriptions);
  const figures = summarise(run);
  const worstAtSecond = run.latencies.indexOf(figures.maxMs) / (EVENTS_PER_SECOND * rig.subscriptions);
  return { ...figures, worstAtSecond, p99AfterOnsetMs: percentile(afterOnset, 99), peakHanging, timedOut: abandoned };
}

async function warmUp(rig) {
  // The steady rate alone is too low to have the code compiled in a short time.
  await rig.subject.publish(await rig.expect(Math.ceil(WARM_UP_DELIVERIES / rig.subscriptions)));
  await rig.arrivals();
  await steadyLoad(rig, 0.5);
}

async function steadyLoad(rig, seconds) {
  const { type, first, count } = await rig.expect(Math.ceil(seconds * EVENTS_PER_SECOND));
  const { startedAt, lateMs } = await openLoop(count, EVENTS_PER_SECOND, (index) =>
    rig.subject.publish({ type, first: first + index, count: 1 }),
  );
  const { times } = await rig.arrivals();
  return { lateMs, latencies: times.map((arrival, slot) => arrival - startedAt[Math.floor(slot / rig.subscriptions)]) };
}

function summarise({ latencies, lateMs }) {
  return {
    p50Ms: percentile(latencies, 50),
    p99Ms: percentile(latencies, 99),
    maxMs: percentile(latencies, 100),
    loadLateP99Ms: percentile(lateMs, 99),
  };
}
