// What the archive must do: keep up, keep Redis small, read as fast when large, and take little room.
import { setTimeout as sleep } from 'node:timers/promises';
import { logKeys } from '../../dist/src/store/redis/keys.js';
import { until } from '../../test/support/wait.js';
import { openLoop } from '../load/loops.js';
import { now } from '../support/clock.js';
import { watchPeakMemory } from '../support/process-usage.js';
import { redisInfo } from '../support/redis-usage.js';
import { percentile } from '../support/statistics.js';
import { FILL_BATCH_SIZE, meterCpu } from './costs.js';

export const HISTORY_PER_SECOND = 2000;
const HISTORY_BATCH_SIZE = 50;
const READ_SAMPLES = 1000;
/** Long enough for the archiver to finish what it would do anyway. */
const REST_MS = 5000;

/** @typedef {import('./rig.js').Rig} Rig */
/** @typedef {import('../workloads.js').Measure} Measure */

/**
 * Publishes that many events, and waits until they have arrived.
 * @param {Rig} rig
 * @param {number} count
 */
export async function deliver(rig, count) {
  await rig.subject.publish({ ...(await rig.expect(count)), batchSize: FILL_BATCH_SIZE });
  await rig.arrivals();
}

/** Any answer but 202 fails the run. Gives the rate that was kept. */
async function deliverSteadily(rig, count) {
  const { type, first } = await rig.expect(count);
  const start = now();
  await openLoop(Math.ceil(count / HISTORY_BATCH_SIZE), HISTORY_PER_SECOND / HISTORY_BATCH_SIZE, (batch) => {
    const done = batch * HISTORY_BATCH_SIZE;
    const some = Math.min(HISTORY_BATCH_SIZE, count - done);
    return rig.subject.publish({ type, first: first + done, count: some, batchSize: some });
  });
  const { last } = await rig.arrivals();
  await sleep(REST_MS);
  return (count * 1000) / (last - start);
}

/** The p99 of each kind of read, over accounts that differ from one pass to the next. The first pass warms up. */
async function readLatencies({ subject: { hooklane } }, pass) {
  const accounts = hooklane.subscriptions.filter((_, tenant) => tenant % 3 === pass).slice(0, READ_SAMPLES);
  const times = { newest: [], attempts: [], explanation: [] };
  for (const { id, token } of accounts) {
    async function timed(kind, path, isRight) {
      const start = now();
      const { data } = await hooklane.call('GET', path, token);
      times[kind].push(now() - start);
      if (!data[0] || !isRight(data[0])) throw new Error(`${path} gave ${JSON.stringify(data).slice(0, 200)}`);
    }
    const [oldest] = (await hooklane.call('GET', '/events?limit=1', token)).data;
    await timed('newest', '/events?order=desc&limit=50', (event) => event.id >= oldest.id);
    await timed('attempts', `/subscriptions/${id}/attempts?event_id=${oldest.id}`, ({ success }) => success);
    await timed('explanation', `/events/${oldest.id}/deliveries`, ({ status }) => status === 'delivered');
  }
  return Object.entries(times).map(([kind, values]) => [kind, percentile(values, 99)]);
}

async function requireReadable({ subject: { hooklane } }, count) {
  const serials = new Set();
  for (let page = { next: '', has_more: true }; page.has_more; ) {
    page = await hooklane.call('GET', `/events?limit=1000&cursor=${page.next}`, hooklane.adminToken);
    for (const { payload } of page.data) serials.add(Number(payload.serial));
  }
  if (serials.size !== count) throw new Error(`${serials.size} of ${count} events can be read`);
}

/**
 * A steady flow through a small Redis, with the reads timed after a tenth of it and at the end.
 * @param {Rig} rig
 * @param {{events: number}} load
 * @returns {Promise<Measure>}
 */
export async function history(rig, { events }) {
  const { api, worker } = rig.subject.pids();
  const [apiPeak, workerPeak] = [api, worker].map(([pid]) => watchPeakMemory(rig.scope, pid));
  return async () => {
    const tenth = Math.ceil(events / 10);
    await deliverSteadily(rig, tenth);
    await readLatencies(rig, 0);
    const early = await readLatencies(rig, 1);
    const deliveriesPerSecond = await deliverSteadily(rig, events - tenth);
    const memory = await redisInfo(rig.redis, 'memory');
    await readLatencies(rig, 0);
    const late = await readLatencies(rig, 2);
    await requireReadable(rig, events);
    const reads = late.flatMap(([kind, ms], i) => [
      [`${kind}EarlyP99Ms`, early[i][1]],
      [`${kind}P99Ms`, ms],
    ]);
    return {
      events,
      deliveriesPerSecond,
      redisEndMegabytes: memory.used_memory / 1e6,
      redisPeakMegabytes: memory.used_memory_peak / 1e6,
      apiPeakMegabytes: apiPeak(),
      workerPeakMegabytes: workerPeak(),
      archiveBytesPerEvent: (await rig.subject.archive.bytes()) / events,
      ...Object.fromEntries(reads),
    };
  };
}

/**
 * Delivers events while the archiver waits, then has a fresh worker move them and their attempts. It is timed from the
 * moment that the worker is ready, and counts the events that Redis still has then.
 * @param {Rig} rig
 * @param {{events: number}} load
 * @returns {Promise<Measure>}
 */
export async function archiving(rig, { events }) {
  const { hooklane, archive } = rig.subject;
  await deliver(rig, events);
  await until(async () => (await hooklane.call('GET', '/admin/backlog', hooklane.adminToken)).backlog === 0);
  return async () => {
    await hooklane.restartWorkers({ WEBHOOK_ARCHIVE_AFTER: '0s' });
    const [start, left] = [now(), await rig.redis.xlen(logKeys.key('events'))];
    const stopMeter = await meterCpu(rig);
    await archive.caughtUp();
    const archivedPerSecond = (left * 1000) / (now() - start);
    return {
      events: left,
      archivedPerSecond,
      ...(await stopMeter(left)),
      archiveBytesPerEvent: (await archive.bytes()) / events,
    };
  };
}

/**
 * Weighs the archive, with every event's attempt in it, against the payloads as they were sent.
 * @param {Rig} rig
 * @param {{events: number}} load
 * @returns {Promise<Measure>}
 */
export async function disk(rig, load) {
  const events = rig.wholeCycles(load.events);
  return async () => {
    await deliver(rig, events);
    await rig.subject.archive.caughtUp();
    let raw = 0;
    for (let serial = 0; serial < events; serial++) raw += Buffer.byteLength(rig.payloads.json(serial));
    const bytes = await rig.subject.archive.bytes();
    return { events, diskPercent: (100 * bytes) / raw, archiveBytesPerEvent: bytes / events };
  };
}
