import { timeOfPosition } from '../domain/event.js';
import type { Database, Session } from './database.js';
import { readState } from './state.js';

/** Times in ms; `beyond` is exclusive. */
type Span = [first: number, beyond: number];

/** The partitioned tables, each with the units of its key in a millisecond. */
const PARTITIONED = { hooklane_events: 1000, hooklane_lookup: 1000, hooklane_attempts: 1 };
const HOUR_MS = 3_600_000;
const LOCK_NOT_AVAILABLE = '55P03';

/** A search for attempts visits every partition, and expired rows take space until all of theirs have expired. */
function spanLength(retentionMs: number): number {
  return Math.min(Math.ceil(retentionMs / 12 / HOUR_MS), 30 * 24) * HOUR_MS;
}

async function addPartition(session: Session, [first, beyond]: Span): Promise<void> {
  for (const [table, scale] of Object.entries(PARTITIONED)) {
    const name = `${table}_${first / HOUR_MS}`;
    // Payloads are compressed already, so they stay in their rows for as long as they fit on a page.
    await session.run(`CREATE TABLE ${name} (LIKE ${table}) WITH (toast_tuple_target = 8160)`);
    // Unlike PARTITION OF, this does not wait for readers such as pg_dump.
    await session.run(
      `ALTER TABLE ${table} ATTACH PARTITION ${name} FOR VALUES FROM (${first * scale}) TO (${beyond * scale})`,
    );
  }
  await session.run('INSERT INTO hooklane_partitions VALUES ($1, $2)', first, beyond);
}

/** Adds the partitions that these times lack, between those that an earlier retention may have cut otherwise. */
export async function addPartitions(session: Session, times: number[], retentionMs: number): Promise<void> {
  const spans = await session.rows<Span>('SELECT first, beyond FROM hooklane_partitions ORDER BY first DESC');
  const length = spanLength(retentionMs);
  for (const time of times) {
    if (spans.some(([first, beyond]) => first <= time && time < beyond)) continue;
    const aligned = time - (time % length);
    const span: Span = [
      Math.max(aligned, ...spans.map(([, beyond]) => beyond).filter((beyond) => beyond <= time)),
      Math.min(aligned + length, ...spans.map(([first]) => first).filter((first) => first > time)),
    ];
    await addPartition(session, span);
    spans.unshift(span);
  }
}

/** Drops the oldest partition if all of it has expired. True when there is none to drop for now. */
export async function dropPartition(database: Database): Promise<boolean> {
  try {
    return await database.transaction(async (session) => {
      const [[first] = []] = await session.rows<[number]>(
        'SELECT first FROM hooklane_partitions WHERE beyond <= $1 ORDER BY first LIMIT 1',
        timeOfPosition((await readState(session)).expired),
      );
      if (first === undefined) return true;
      // Readers queue behind a drop that waits, so it gives way to a backup and is tried again later.
      await session.run('SET LOCAL lock_timeout = 250');
      await session.run(`DROP TABLE ${Object.keys(PARTITIONED).map((table) => `${table}_${first / HOUR_MS}`)}`);
      await session.run('DELETE FROM hooklane_partitions WHERE first = $1', first);
      return false;
    });
  } catch (error) {
    if ((error as { code?: string }).code === LOCK_NOT_AVAILABLE) return true;
    throw error;
  }
}
