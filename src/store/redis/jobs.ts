import { setTimeout as sleep } from 'node:timers/promises';
import { type JobsOptions, Queue } from 'bullmq';
import { forBullMq, lockKeyOf } from './bullmq-internals.js';
import type { Connection } from './connection.js';
import { JOBS_PREFIX } from './keys.js';
import { countWorkers } from './presence.js';

export interface JobData {
  fanout: { shard: number };
  lanes: { shard: number; at: number };
  upkeep: Record<string, never>;
  replays: { shard: number; subscriptionId: string; replayId: string };
  notices: { shard: number; noticeId: string };
}

export type QueueName = keyof JobData;

/** The BullMQ lock under which a turn holds its lanes. */
export interface Lease {
  jobId: string;
  token: string;
}

const UPKEEP_INTERVAL_MS = 1000;
const STRAY_SCHEDULER_MS = 5000;
const FANOUT_WAKE_SPACING_MS = 50;
/** With a backoff that doubles from two seconds, a mail server has about nine hours to come back. */
export const NOTICE_ATTEMPTS = 15;

/**
 * Adds BullMQ jobs. A job is only a wake-up, and the sweep replaces a lost one, so adding never fails the caller.
 */
export class Jobs {
  private readonly queues: Record<QueueName, Queue>;
  private readonly adding = new Set<Promise<unknown>>();
  private fanoutWake: 'idle' | 'adding' | 'again' = 'idle';

  constructor(
    private readonly redis: Connection,
    private readonly shardCount: number,
    private readonly onError: (error: unknown) => void,
  ) {
    const connection = forBullMq(redis);
    const open = (name: QueueName): Queue =>
      new Queue(name, {
        connection,
        prefix: JOBS_PREFIX,
        streams: { events: { maxLen: 100 } },
        defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      }).on('error', onError);
    this.queues = {
      fanout: open('fanout'),
      lanes: open('lanes'),
      upkeep: open('upkeep'),
      replays: open('replays'),
      notices: open('notices'),
    };
  }

  async ready(): Promise<void> {
    await Promise.all(Object.values(this.queues).map((queue) => queue.waitUntilReady()));
  }

  /** Wakes the fan-out of every shard. A job that is woken stays for a while, so calls close together share one. */
  wakeFanout(): void {
    if (this.fanoutWake !== 'idle') {
      this.fanoutWake = 'again';
      return;
    }
    this.fanoutWake = 'adding';
    const adds = Array.from({ length: this.shardCount }, (_, shard) =>
      this.add('fanout', { shard }, { deduplication: { id: `shard-${shard}`, keepLastIfActive: true } }),
    );
    void Promise.all([...adds, sleep(FANOUT_WAKE_SPACING_MS, undefined, { ref: false })]).then(() => {
      const again = this.fanoutWake === 'again';
      this.fanoutWake = 'idle';
      if (again) this.wakeFanout();
    });
  }

  /** Under an id of its own, since the usual job may be active on a dead worker. */
  rescueFanout(shard: number): void {
    void this.add('fanout', { shard }, { deduplication: { id: `rescue-${shard}`, ttl: 900 } });
  }

  /** Asks for a turn on the shard's lanes at the given time. */
  wakeLanes(shard: number, at: number): void {
    const delay = at - Date.now();
    void this.add('lanes', { shard, at }, delay > 0 ? { delay, jobId: `at-${shard}-${at}` } : {});
  }

  wakeReplay(data: JobData['replays']): void {
    void this.add('replays', data, { deduplication: { id: data.replayId, keepLastIfActive: true } });
  }

  wakeNotice(data: JobData['notices']): void {
    const backoff = { type: 'exponential', delay: 2000 };
    void this.add('notices', data, { jobId: data.noticeId, attempts: NOTICE_ATTEMPTS, backoff });
  }

  /**
   * Creates the upkeep schedulers, and again when their keys are gone, their next job was never added, or a clock that
   * was ahead for a moment has put it far in the future.
   */
  async ensureUpkeep(tasks: string[]): Promise<void> {
    for (const name of tasks) {
      const next = (await this.queues.upkeep.getJobScheduler(name))?.next ?? 0;
      if (Math.abs(next - Date.now()) < STRAY_SCHEDULER_MS) continue;
      await this.queues.upkeep.removeJobScheduler(name);
      await this.queues.upkeep.upsertJobScheduler(name, { every: UPKEEP_INTERVAL_MS }, { name });
    }
  }

  async isHeld({ jobId, token }: Lease): Promise<boolean> {
    return (await this.redis.get(lockKeyOf(this.queues.lanes, jobId))) === token;
  }

  /** Null where Redis does not tell. */
  countWorkers(): Promise<number | null> {
    return countWorkers(this.redis);
  }

  async close(): Promise<void> {
    while (this.adding.size > 0) await Promise.all(this.adding);
    await Promise.all(Object.values(this.queues).map((queue) => queue.close()));
  }

  private add<Name extends QueueName>(name: Name, data: JobData[Name], options: JobsOptions): Promise<unknown> {
    const added: Promise<unknown> = this.queues[name]
      .add(name, data, options)
      .catch(this.onError)
      .finally(() => this.adding.delete(added));
    this.adding.add(added);
    return added;
  }
}
