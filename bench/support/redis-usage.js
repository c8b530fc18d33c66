import { setTimeout as sleep } from 'node:timers/promises';
import { logKeys } from '../../dist/src/store/redis/keys.js';

/** @typedef {import('ioredis').Redis} Redis */

/** An earlier commit may be the subject. */
const FORMAT_1_HEADS = 'hl:{log}:heads';

const parseInfo = (text) => Object.fromEntries(text.split('\r\n').map((line) => line.split(':')));

/**
 * @param {Redis} redis
 * @param {string} section
 * @returns {Promise<Record<string, string>>}
 */
export async function redisInfo(redis, section) {
  return parseInfo(await redis.info(section));
}

/**
 * Its own, and that of the children that have rewritten the append-only file. A rewrite comes each time that the file
 * has doubled, so it falls into some rounds and not into others.
 * @param {Redis} redis
 * @returns {Promise<{own: number, rewriting: number}>}
 */
export async function redisCpuMicroseconds(redis) {
  const cpu = await redisInfo(redis, 'cpu');
  const used = (whose) => (Number(cpu[`used_cpu_sys${whose}`]) + Number(cpu[`used_cpu_user${whose}`])) * 1e6;
  return { own: used(''), rewriting: used('_children') };
}

/**
 * `used_memory` without what comes and goes with the load: the slow log, Hooklane's heads of the latest
 * events, and the buffers of clients and of the append-only file.
 * @param {Redis} redis
 * @returns {Promise<number>}
 */
export async function storedBytes(redis) {
  // The last attempts are recorded just after they arrive, so take the first reading that repeats.
  let previous;
  for (let readings = 0; readings < 20; readings++) {
    await sleep(50);
    // INFO has the clients' buffers too, but as they were up to a second ago.
    const queries = redis
      .pipeline()
      .slowlog('RESET')
      .client('LIST')
      .memory('USAGE', logKeys.key('heads'), 'SAMPLES', 0)
      .memory('USAGE', FORMAT_1_HEADS, 'SAMPLES', 0);
    const [, [, clients], [, heads], [, earlierHeads], [, info]] = await queries.info('memory').exec();
    const buffers = [...clients.matchAll(/tot-mem=(\d+)/g)].reduce((sum, [, size]) => sum + Number(size), 0);
    const memory = parseInfo(info);
    const bytes = memory.used_memory - memory.mem_aof_buffer - buffers - Math.max(heads, earlierHeads);
    if (Math.abs(bytes - previous) < 1024) return bytes;
    previous = bytes;
  }
  return previous;
}

/**
 * Waits until Redis is not rewriting its append-only file, so that no other subject pays for that.
 * @param {Redis} redis
 * @returns {Promise<void>}
 */
export async function untilRewritten(redis) {
  while ((await redisInfo(redis, 'persistence')).aof_rewrite_in_progress !== '0') await sleep(100);
}
