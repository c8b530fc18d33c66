// What a run costs in CPU and in Redis memory: the inputs of a sizing model.
import { cpus } from 'node:os';
import { now } from '../support/clock.js';
import { cpuMicroseconds } from '../support/process-usage.js';
import { redisCpuMicroseconds, storedBytes } from '../support/redis-usage.js';
import { TYPES } from './rig.js';

/** For events that are published only to be there. */
export const FILL_BATCH_SIZE = 100;

const sum = (values) => values.reduce((a, b) => a + b, 0);

async function readCpu({ subject, receiver, redis }) {
  const pids = { ...subject.pids(), receiver: [receiver.pid], load: [process.pid] };
  const parts = Object.fromEntries(Object.entries(pids).map(([role, ids]) => [role, sum(ids.map(cpuMicroseconds))]));
  const ofRedis = subject.stores && (await redisCpuMicroseconds(redis));
  if (ofRedis) parts.redis = ofRedis.own + ofRedis.rewriting;
  const machine = sum(cpus().map(({ times }) => times.user + times.nice + times.sys + times.irq)) * 1000;
  return { parts, ofRedis, machine, at: now() };
}

/**
 * Starts counting the CPU time of every process in the rig.
 * @param {import('./rig.js').Rig} rig
 * @returns {Promise<(events: number) => Promise<Record<string, number>>>} ends the count
 */
export async function meterCpu(rig) {
  const before = await readCpu(rig);
  return async (events) => {
    const after = await readCpu(rig);
    const used = Object.entries(after.parts).map(([role, total]) => [role, total - before.parts[role]]);
    const { api, ...perDelivery } = Object.fromEntries(used);
    if (after.ofRedis) perDelivery.redisOwn = after.ofRedis.own - before.ofRedis.own;
    const elsewhere = after.machine - before.machine - sum(used.map(([, microseconds]) => microseconds));
    const capacity = (after.at - before.at) * 1000 * cpus().length;

    const figures = { otherCpuPercent: Math.max(0, (100 * elsewhere) / capacity) };
    if (api !== undefined) figures.apiCpuPerEvent = api / events;
    for (const [role, microseconds] of Object.entries(perDelivery)) {
      figures[`${role}CpuPerDelivery`] = microseconds / (events * rig.subscriptions);
    }
    return figures;
  };
}

/**
 * Publishes events that nobody subscribes to, which shows what an event takes by itself.
 * @param {import('./rig.js').Rig} rig
 * @param {number} count
 * @returns {Promise<number>}
 */
export async function measureBytesPerEvent({ subject, redis }, count) {
  const before = await storedBytes(redis);
  await subject.publish({ type: TYPES.unheard, first: 0, count, batchSize: FILL_BATCH_SIZE });
  return ((await storedBytes(redis)) - before) / count;
}
