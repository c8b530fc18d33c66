import { Queue } from 'bullmq';
import { Cluster } from 'ioredis';
import type { Connection } from '../redis/connection.js';

const JOBS_PREFIX = 'hl:{jobs}';
const PAUSED_QUEUES = ['fanout', 'lanes', 'upkeep', 'replays'];
/** A worker of format 1 fails a job for an unknown shard, and logs "There is no shard <this>." */
const FAREWELL = 'for this worker any more: the store has format 2, so it gets no work. Upgrade Hooklane';

async function withQueue<T>(connection: Connection, name: string, use: (queue: Queue) => Promise<T>): Promise<T> {
  // An error also fails the call that it concerns.
  const queue = new Queue(name, { connection, prefix: JOBS_PREFIX, skipMetasUpdate: true }).on('error', () => {});
  try {
    return await use(queue);
  } finally {
    await queue.close();
  }
}

/**
 * A worker of format 1 would ignore newer options, and take an event that has left the stream for expired. Its queues
 * are paused for good, but for one job that has it say so. Jobs are only wake-ups, and the sweep makes them anew.
 */
export async function stopFormat1Workers(connection: Connection, workers: number): Promise<void> {
  for (const name of PAUSED_QUEUES) {
    await withQueue(connection, name, async (queue) => {
      await queue.pause();
      await queue.drain(true);
      // Draining spares the jobs of schedulers, which such a worker keeps making.
      await queue.clean(0, 1000, 'wait');
    });
  }
  await withQueue(connection, 'notices', async (queue) => {
    await queue.drain(true);
    for (let i = 0; i < workers; i++) await queue.add('notices', { shard: FAREWELL }, { removeOnFail: true });
  });
}

/** Whether an API of format 1 has asked for work since its queues were last emptied. */
export async function hasFormat1Jobs(connection: Connection): Promise<boolean> {
  return (await withQueue(connection, 'fanout', (queue) => queue.getJobCountByTypes('waiting'))) > 0;
}

/** Zero where Redis does not allow CLIENT LIST. */
export async function countFormat1Workers(connection: Connection): Promise<number> {
  const clients = await withQueue(connection, 'lanes', (queue) => queue.getWorkers()).catch(() => []);
  const database = connection instanceof Cluster ? 0 : (connection.options.db ?? 0);
  return clients.filter(({ db }) => db === String(database)).length;
}
