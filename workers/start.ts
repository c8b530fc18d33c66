import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, Worker } from 'bullmq';
import { outageWarner } from '../src/domain/logger.js';
import type { Services } from '../src/services.js';
import { forBullMq, pacedBackend } from '../src/store/redis/bullmq-internals.js';
import type { JobData, QueueName } from '../src/store/redis/jobs.js';
import { JOBS_PREFIX } from '../src/store/redis/keys.js';
import { announceWorker } from '../src/store/redis/presence.js';
import { createEngine } from './engine.js';
import { noticeProcessor } from './notices.js';
import { feedReplay } from './replays.js';
import { upkeepTasks } from './upkeep.js';

/** A dead worker's lanes are freed this long after its last renewal, which BullMQ makes at most half of it apart. */
const LOCK_MS = 10_000;
const UPKEEP_CHECK_MS = 2000;
/** BullMQ's close waits for Redis, which may be away. */
const CLOSE_PATIENCE_MS = 2000;

export interface RunningWorkers {
  /** Takes no more work, and resolves when the attempts in flight are finished and settled. */
  stop(): Promise<void>;
}

/** Starts the BullMQ workers of every queue. */
export async function startWorkers(services: Services): Promise<RunningWorkers> {
  const { store, settings, log } = services;
  const warn = outageWarner(log, 'background work was interrupted');
  const stopper = new AbortController();
  const stopping = stopper.signal;
  const { fanouts, turns, metrics } = createEngine(services, stopping, warn);
  const upkeep = upkeepTasks(services, stopping);
  const processNotice = await noticeProcessor(services, metrics);

  const connection = forBullMq(await store.connectPatiently());
  const presence = await store.connectPatiently().catch((error: unknown) => {
    connection.disconnect();
    throw error;
  });
  await announceWorker(presence).catch(warn);
  const running = new Set<Promise<unknown>>();
  const upkeepUnderWay = new Set<string>();

  /** A slow task's next job comes while it still runs, and must not take the slot of another task. */
  async function runUpkeep({ name }: Job): Promise<void> {
    if (upkeepUnderWay.has(name)) return;
    upkeepUnderWay.add(name);
    try {
      await upkeep[name]?.();
    } finally {
      upkeepUnderWay.delete(name);
    }
  }

  function work<Name extends QueueName>(
    name: Name,
    concurrency: number,
    process: (job: Job<JobData[Name]>) => Promise<unknown>,
  ): Worker {
    const tracked = async (job: Job): Promise<void> => {
      const run = process(job);
      running.add(run);
      await run.finally(() => running.delete(run));
    };
    const options = {
      connection,
      prefix: JOBS_PREFIX,
      concurrency,
      lockDuration: LOCK_MS,
      stalledInterval: 2000,
      // A stall is never the subscriber's fault, so it never fails a job.
      maxStalledCount: 1_000_000,
      runRetryDelay: 500,
    };
    return new Worker(name, tracked, options, pacedBackend)
      .on('error', warn)
      .on('failed', (_job, error) => warn(error));
  }

  const workers = [
    work('fanout', fanouts.length * 2, async ({ data }) => fanouts[data.shard]?.run()),
    // The budget bounds the work, not the number of jobs: a job may be waiting on one hanging request.
    work('lanes', settings.maxInFlight * 2, (job) => turns.run(job)),
    work('upkeep', Object.keys(upkeep).length, runUpkeep),
    work('replays', 8, ({ data }) => feedReplay(services, data, stopping)),
    work('notices', 8, processNotice),
  ];

  async function keepUpkeepAlive(): Promise<void> {
    while (!stopping.aborted) {
      await store.jobs.ensureUpkeep(Object.keys(upkeep)).catch(warn);
      await sleep(UPKEEP_CHECK_MS, undefined, { signal: stopping }).catch(() => undefined);
    }
  }
  running.add(keepUpkeepAlive());

  return {
    async stop() {
      const closed = Promise.allSettled(workers.map((worker) => worker.close()));
      stopper.abort();
      await Promise.allSettled(running);
      await Promise.race([closed, sleep(CLOSE_PATIENCE_MS, undefined, { ref: false })]);
      connection.disconnect();
      presence.disconnect();
    },
  };
}
