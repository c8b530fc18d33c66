import type { Reading, Session } from './database.js';
import { forgetOldErasures } from './erasure.js';
import type { ArchiveState } from './state.js';

/** Positions: `after` is exclusive, `through` inclusive. */
export interface Stretch {
  after: number;
  through: number;
}

const EVENTS_PER_STEP = 10_000;

/** The next events to expire on the way to `cutoff`, few enough for one transaction. */
export async function nextToExpire(session: Reading, { expired }: ArchiveState, cutoff: number): Promise<Stretch> {
  const [[through] = [cutoff]] = await session.rows<[number]>(
    'SELECT position FROM hooklane_events WHERE position > $1 AND position <= $2 ORDER BY position LIMIT 1 OFFSET $3',
    expired,
    cutoff,
    EVENTS_PER_STEP,
  );
  return { after: expired, through };
}

/** Sets aside the events that are owed, and marks the rest as gone. Does nothing if another has begun the stretch. */
export async function expire(session: Session, state: ArchiveState, stretch: Stretch, owed: number[]): Promise<void> {
  const { after, through } = stretch;
  if (state.expired !== after) return;
  const kept = await session.run(
    'INSERT INTO hooklane_kept SELECT * FROM hooklane_events WHERE position IN ($1) ON CONFLICT DO NOTHING',
    owed,
  );
  await session.run(
    `UPDATE hooklane_state SET expired = $2,
      events = events + $3 - (SELECT count(*) FROM hooklane_events WHERE position > $1 AND position <= $2)`,
    after,
    through,
    kept,
  );
  await forgetOldErasures(session);
}

export async function keptAfter(session: Reading, after: number): Promise<number[]> {
  const rows = await session.rows<[number]>(
    'SELECT position FROM hooklane_kept WHERE position > $1 ORDER BY position LIMIT $2',
    after,
    EVENTS_PER_STEP,
  );
  return rows.map(([position]) => position);
}

export async function release(session: Session, positions: number[]): Promise<void> {
  const released = await session.run('DELETE FROM hooklane_kept WHERE position IN ($1)', positions);
  await session.run('UPDATE hooklane_state SET events = events - $1', released);
}
