import { streamIdOf } from '../log/records.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';

export const ARCHIVE_TASKS = ['events', 'attempts', 'retention'] as const;
export type ArchiveTask = (typeof ARCHIVE_TASKS)[number];

/** The field of the log's meta hash that says why the task failed, until it succeeds. */
export function failureField(task: ArchiveTask): string {
  return `archive_error:${task}`;
}

/** What a store says of its archive. */
export interface ArchiveRecord {
  /** Undefined while the store has no archive. */
  id: string | undefined;
  /** The boundary. */
  through: number;
  /** Why the archiver is failing, if it is. */
  failure: string | undefined;
}

export interface HandoverFacts extends ArchiveRecord {
  /** Undefined when there is no store yet. */
  storeId: string | undefined;
  /** The time of the first event after the boundary. */
  oldestEventTime: number | undefined;
}

export async function readArchiveRecord(redis: Connection): Promise<ArchiveRecord> {
  const [id, through, ...failures] = await redis.hmget(
    logKeys.key('meta'),
    'archive',
    'archived',
    ...ARCHIVE_TASKS.map(failureField),
  );
  return { id: id ?? undefined, through: Number(through), failure: failures.find(Boolean) ?? undefined };
}

/** Needs no open store, and writes nothing. */
export async function inspectHandover(redis: Connection): Promise<HandoverFacts> {
  const record = await readArchiveRecord(redis);
  const storeId = (await redis.hget(logKeys.key('meta'), 'id')) ?? undefined;
  const [oldest] = await redis.xrange(logKeys.key('events'), streamIdOf(record.through + 1), '+', 'COUNT', 1);
  return { ...record, storeId, oldestEventTime: oldest && Number.parseInt(oldest[0], 10) };
}
