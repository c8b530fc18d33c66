import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../test/support/wait.js';
import { watchPeakMemory } from '../support/process-usage.js';
import { storedBytes } from '../support/redis-usage.js';
import { FILL_BATCH_SIZE, measureBytesPerEvent, meterCpu } from './costs.js';

const MOST_EVENTS_TO_SIZE = 10_000;

/**
 * Builds a backlog and weighs it, then has a fresh worker drain it. The drain is timed from the first arrival to the
 * last, which leaves out the start of the process.
 * @param {import('./rig.js').Rig} rig
 * @param {{deliveries: number}} load
 * @returns {Promise<import('../workloads.js').Measure>}
 */
export async function backlog(rig, load) {
  // Scripts and keys that are made on first use must not count as the memory of a delivery.
  await rig.subject.publish({ ...(await rig.expect(FILL_BATCH_SIZE)), batchSize: FILL_BATCH_SIZE });
  await rig.arrivals();
  return () => fillAndDrain(rig, Math.ceil(load.deliveries / rig.subscriptions));
}

async function fillAndDrain(rig, count) {
  const { subject, redis } = rig;
  const deliveries = count * rig.subscriptions;

  await subject.hold();
  const bytesPerEvent = await measureBytesPerEvent(rig, Math.min(count, MOST_EVENTS_TO_SIZE));
  const before = await storedBytes(redis);
  await subject.publish({ ...(await rig.expect(count)), batchSize: FILL_BATCH_SIZE });
  const allWaiting = async () => {
    // Any oftener, and asking would come close to an account's rate limit.
    await sleep(200);
    return (await subject.backlog()) >= deliveries;
  };
  await until(allWaiting, { timeout: 120_000, label: `a backlog of ${deliveries}` });
  const grown = (await storedBytes(redis)) - before;
  await subject.archive?.caughtUp();

  await subject.release();
  const peakMemory = watchPeakMemory(rig.scope, subject.pids().worker[0]);
  const stopMeter = await meterCpu(rig);
  const { first, last } = await rig.arrivals();

  return {
    events: count,
    timedMs: last - first,
    deliveriesPerSecond: (deliveries * 1000) / (last - first),
    workerPeakMegabytes: peakMemory(),
    ...(!subject.archive && { bytesPerEvent, bytesPerWaitingDelivery: (grown - count * bytesPerEvent) / deliveries }),
    ...(await stopMeter(count)),
  };
}
