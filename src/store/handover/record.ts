import { streamIdOf } from '../log/records.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';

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
  const [id, through, failure] = await redis.hmget(logKeys.key('meta'), 'archive', 'archived', 'archive_error');
  return { id: id ?? undefined, through: Number(through), failure: failure ?? undefined };
}

/** Needs no open store, and writes nothing. */
export async function inspectHandover(redis: Connection): Promise<HandoverFacts> {
  const record = await readArchiveRecord(redis);
  const storeId = (await redis.hget(logKeys.key('meta'), 'id')) ?? undefined;
  const [oldest] = await redis.xrange(logKeys.key('events'), streamIdOf(record.through + 1), '+', 'COUNT', 1);
  return { ...record, storeId, oldestEventTime: oldest && Number.parseInt(oldest[0], 10) };
}
