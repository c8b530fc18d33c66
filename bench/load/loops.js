import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../support/clock.js';

/**
 * Runs `task(0)` to `task(count - 1)` as fast as they finish, `width` at a time.
 * @param {number} count
 * @param {number} width
 * @param {(index: number) => Promise<unknown>} task
 * @returns {Promise<void>}
 */
export async function closedLoop(count, width, task) {
  let next = 0;
  async function work() {
    while (next < count) await task(next++);
  }
  await Promise.all(Array.from({ length: width }, work));
}

/**
 * Starts tasks on a fixed schedule whether or not the earlier ones have finished, so a stall cannot hide by
 * slowing the load.
 * @param {number} count
 * @param {number} perSecond
 * @param {(index: number) => Promise<unknown>} task
 * @returns {Promise<{startedAt: number[], lateMs: number[]}>} when each task started, and how far behind schedule
 */
export async function openLoop(count, perSecond, task) {
  const begin = now();
  const startedAt = [];
  const lateMs = [];
  const tasks = [];
  let failure;
  for (let index = 0; index < count && !failure; index++) {
    const due = begin + (index * 1000) / perSecond;
    if (due > now()) await sleep(Math.ceil(due - now()));
    startedAt.push(now());
    lateMs.push(startedAt[index] - due);
    tasks.push(
      task(index).catch((error) => {
        failure ??= error;
      }),
    );
  }
  await Promise.all(tasks);
  if (failure) throw failure;
  return { startedAt, lateMs };
}
