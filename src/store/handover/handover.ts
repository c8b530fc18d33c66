import { type AttemptRun, timeOfRecord } from '../../domain/attempt-record.js';
import type { ArchiveClaim, AttemptLog } from '../../domain/history.js';
import { digestOf } from '../../domain/identity.js';
import { logKeys } from '../redis/keys.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import { Routes } from '../subscriptions/routes.js';
import { ARCHIVE_TASKS, type ArchiveRecord, type ArchiveTask, failureField, readArchiveRecord } from './record.js';

/** What one script takes on. */
const LOGS_PER_SCRIPT = 500;
const ATTEMPTS_PER_SCRIPT = 2000;

/** Where a subscription's log is cut between the archive and Redis. */
export interface LogBoundary {
  /** The first sequence that Redis has not given up. */
  first: number;
  /** No archived attempt is later, or of a later event. Undefined when none was ever archived. */
  newest: { time: number; event: number } | undefined;
}

/** Redis's side of archiving: what is due, what has been given up, and to which archive. */
export class Handover {
  private readonly metaKey = logKeys.key('meta');

  constructor(private readonly store: Store) {}

  record(): Promise<ArchiveRecord> {
    return readArchiveRecord(this.store.redis);
  }

  /** Gives the id of the store's archive, which is this one unless it has another. */
  async moveBoundary({ id, through }: ArchiveClaim): Promise<string> {
    const input = { id, through: String(through) };
    return (await this.store.scripts.json<{ id: string }>('handover/move-boundary', logKeys, input)).id;
  }

  /** The boundary stays, since Redis no longer has what lies before it. */
  async forgetArchive(): Promise<void> {
    await this.store.redis.hdel(this.metaKey, 'archive', ...ARCHIVE_TASKS.map(failureField));
  }

  async noteFailure(task: ArchiveTask, reason: string | undefined): Promise<void> {
    const field = failureField(task);
    if (reason) await this.store.scripts.json('handover/note-failure', logKeys, { field, reason });
    else await this.store.redis.hdel(this.metaKey, field);
  }

  /** True unless another holder has renewed it within `ms`. */
  async holdLease(task: ArchiveTask, holder: string, ms: number): Promise<boolean> {
    const input = { field: `archive_lease:${task}`, holder, ms };
    return (await this.store.scripts.json<{ held: boolean }>('handover/hold-lease', logKeys, input)).held;
  }

  /** The fan-out reads only Redis, so no later event may leave it. */
  async routedThrough(): Promise<number> {
    return Math.min(...(await Promise.all(this.store.shards.all.map((shard) => new Routes(shard).cursorPosition()))));
  }

  async boundaryOf({ subscriptionId, userId }: AttemptLog): Promise<LogBoundary> {
    const { redis, keys } = this.store.shards.ofAccount(digestOf(userId));
    const [trimmed, mark] = await redis.hmget(keys.key('subscription', subscriptionId), 'attempts_trimmed', 'archived');
    const [time = 0, event = 0] = mark?.split(' ').map(Number) ?? [];
    return { first: Number(trimmed), newest: mark ? { time, event } : undefined };
  }

  /** The time of the oldest attempt that is in Redis. */
  async oldestAttemptTime({ redis, keys }: Shard): Promise<number | undefined> {
    const [, time] = await redis.zrange(keys.key('attempt_logs'), 0, '0', 'WITHSCORES');
    return time === undefined ? undefined : Number(time);
  }

  /** Attempts up to a time, a script's worth at a time. Each run starts its log. */
  async *attemptsBefore(shard: Shard, before: number): AsyncGenerator<AttemptRun[]> {
    const seen = new Set<string>();
    for (;;) {
      const input = { before, skip: seen.size, logs: LOGS_PER_SCRIPT, count: ATTEMPTS_PER_SCRIPT };
      const text = await this.store.scripts.text('handover/offer-attempts', shard.keys, input);
      const runs: AttemptRun[] = [];
      let records: string[] = [];
      for (const line of text ? text.split('\n') : []) {
        if (line.startsWith('[')) {
          records.push(line);
          continue;
        }
        const [subscriptionId = '', first] = line.split(' ');
        records = [];
        // The index may have shifted between two scripts.
        if (!seen.has(subscriptionId)) runs.push({ subscriptionId, first: Number(first), records });
        seen.add(subscriptionId);
      }
      if (runs.length === 0) return;
      yield runs;
    }
  }

  /** Removes these attempts, which must be the oldest of their logs. */
  async dropAttempts(shard: Shard, runs: AttemptRun[]): Promise<void> {
    const logs = runs.flatMap(({ subscriptionId, first, records }) =>
      records.slice(-1).map((last) => [subscriptionId, first + records.length - 1, timeOfRecord(last)]),
    );
    while (logs.length > 0) await shard.run('handover/drop-attempts', { logs: logs.splice(0, LOGS_PER_SCRIPT) });
  }

  async renumberAttempts(shard: Shard, id: string, from: number, resumeAt: number): Promise<void> {
    await shard.run('handover/renumber-attempts', { id, from, resumeAt });
  }

  /** Some of the deleted subscriptions whose attempts the archive may still hold. */
  deletedLogs({ redis, keys }: Shard): Promise<string[]> {
    return redis.srandmember(keys.key('deleted_logs'), LOGS_PER_SCRIPT);
  }

  async forgetDeletedLogs({ redis, keys }: Shard, ids: string[]): Promise<void> {
    await redis.srem(keys.key('deleted_logs'), ids);
  }
}
