import { isArchiveUnavailable } from '../domain/history.js';
import { inspectHandover } from '../store/handover/record.js';
import type { ArchiveLink } from './link.js';

export interface ArchiveStatus {
  kind: 'sqlite' | 'postgres';
  /** It answers, and the archiver's last try succeeded. */
  available: boolean;
  error: string | undefined;
  /** The position of the boundary. */
  through: number;
  /** How long the oldest event or attempt in Redis has been due for the archive. */
  lagMs: number;
  /** Both are undefined while it does not answer. */
  events: number | undefined;
  sizeBytes: number | undefined;
}

async function lagOf(
  { store, handover }: ArchiveLink,
  eventTime: number | undefined,
  afterMs: number,
): Promise<number> {
  const attempts = await Promise.all(store.shards.all.map((shard) => handover.oldestAttemptTime(shard)));
  const oldest = Math.min(...[eventTime, ...attempts].map((time) => time ?? Infinity));
  return Math.max(Date.now() - afterMs - oldest, 0);
}

/** Undefined when this process has no archive. One that is down is described, and throws nothing. */
export async function archiveStatus(link: ArchiveLink, afterMs: number): Promise<ArchiveStatus | undefined> {
  const archive = link.configured;
  if (!archive) return undefined;
  const { through, failure, oldestEventTime } = await inspectHandover(link.store.redis);
  const known = { kind: archive.kind, through, lagMs: await lagOf(link, oldestEventTime, afterMs) };
  try {
    const { events } = await archive.read('state', await link.attach());
    return { ...known, available: !failure, error: failure, events, sizeBytes: await archive.read('sizeBytes') };
  } catch (error) {
    if (!isArchiveUnavailable(error)) throw error;
    return { ...known, available: false, error: error.reason, events: undefined, sizeBytes: undefined };
  }
}
