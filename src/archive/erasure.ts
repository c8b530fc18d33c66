import type { StoredAttempt } from '../domain/attempt.js';
import type { StoredEvent } from '../domain/event.js';
import { digestOf } from '../domain/identity.js';
import type { Database, Session } from './database.js';
import { type AttemptRow, attemptDetails, attemptOf, EVENTS, headOf, KEPT, termOf } from './rows.js';
import type { ArchiveState } from './state.js';

// An archiver may have read from Redis what is erased before it writes. So each erasure is numbered and noted, an
// archiver says which was the last before its read, and its write applies the later ones to the batch.

export type Erasure =
  | { kind: 'payload'; position: number }
  | { kind: 'account'; userId: string; after: number; through: number }
  | { kind: 'response'; subscriptionId: string; sequence: number }
  | { kind: 'logs'; subscriptionIds: string[] };

/** Far longer than a write may take. */
const NOTE_LIFETIME_MS = 3_600_000;
const ROWS_PER_STEP = 2000;

export async function noteErasure(session: Session, state: ArchiveState, erasure: Erasure): Promise<void> {
  const serial = state.erasures + 1;
  // The note must not keep the name of an account that is being erased.
  const target = erasure.kind === 'account' ? { ...erasure, userId: digestOf(erasure.userId) } : erasure;
  await session.run('INSERT INTO hooklane_erasures VALUES ($1, $2, $3)', serial, Date.now(), JSON.stringify(target));
  await session.run('UPDATE hooklane_state SET erasures = $1', serial);
}

export async function forgetOldErasures(session: Session): Promise<void> {
  await session.run('DELETE FROM hooklane_erasures WHERE time < $1', Date.now() - NOTE_LIFETIME_MS);
}

export async function erasuresSince(session: Session, state: ArchiveState, seen: number): Promise<Erasure[]> {
  if (state.erasures === seen) return [];
  const rows = await session.rows<[string]>('SELECT target FROM hooklane_erasures WHERE serial > $1', seen);
  if (rows.length !== state.erasures - seen) throw new Error('a batch was too old to be written');
  return rows.map(([target]) => JSON.parse(target) as Erasure);
}

function isOnlyFor(audience: string[] | undefined, isTheAccount: (userId: string) => boolean): boolean {
  return audience !== undefined && audience.length > 0 && audience.every(isTheAccount);
}

function erasesEvent(erasure: Erasure, { position, audience }: StoredEvent): boolean {
  if (erasure.kind === 'payload') return position === erasure.position;
  if (erasure.kind !== 'account' || position <= erasure.after || position > erasure.through) return false;
  return isOnlyFor(audience, (userId) => digestOf(userId) === erasure.userId);
}

function withoutResponse(attempt: StoredAttempt): StoredAttempt {
  return { ...attempt, response: '', erased: true };
}

export function survivingAttempts(attempts: StoredAttempt[], erasures: Erasure[]): StoredAttempt[] {
  if (erasures.length === 0) return attempts;
  const deleted = new Set(erasures.flatMap((erasure) => (erasure.kind === 'logs' ? erasure.subscriptionIds : [])));
  const isErased = ({ subscriptionId, sequence }: StoredAttempt): boolean =>
    erasures.some((it) => it.kind === 'response' && it.subscriptionId === subscriptionId && it.sequence === sequence);
  return attempts
    .filter(({ subscriptionId }) => !deleted.has(subscriptionId))
    .map((attempt) => (isErased(attempt) ? withoutResponse(attempt) : attempt));
}

export async function erasePayloads(session: Session, positions: number[]): Promise<void> {
  if (positions.length === 0) return;
  for (const { name } of [EVENTS, KEPT]) {
    await session.run(
      `UPDATE ${name} SET bytes = 0, md5 = NULL, payload = NULL WHERE position IN ($1) AND md5 IS NOT NULL`,
      positions,
    );
  }
}

/** For a batch that has just been written, perhaps over an earlier copy. True when it came with a payload that had to go. */
export async function eraseFromBatch(session: Session, events: StoredEvent[], erasures: Erasure[]): Promise<boolean> {
  const erased = events.filter((event) => event.erased || erasures.some((erasure) => erasesEvent(erasure, event)));
  const positions = erased.map(({ position }) => position);
  await erasePayloads(session, positions);
  return erased.some((event) => !event.erased);
}

/** Gives the attempt as it was, if there is one. */
export async function eraseResponse(
  session: Session,
  id: string,
  sequence: number,
): Promise<StoredAttempt | undefined> {
  const where = 'WHERE subscription = $1 AND sequence = $2';
  const [row] = await session.rows<AttemptRow>(
    `SELECT sequence, time, outcome, details FROM hooklane_attempts ${where}`,
    id,
    sequence,
  );
  if (!row) return undefined;
  const attempt = attemptOf(row, id);
  const details = attemptDetails(withoutResponse(attempt));
  await session.run(`UPDATE hooklane_attempts SET details = $3 ${where}`, id, sequence, details);
  return attempt;
}

/** In short transactions. Rows that have expired and still take space are erased too. */
export async function erasePayloadsOf(
  database: Database,
  { userId, after, through }: Extract<Erasure, { kind: 'account' }>,
): Promise<void> {
  const next = 'position > $1 AND position <= $2 ORDER BY position LIMIT $3';
  const sources = [
    {
      sql: `SELECT position, (SELECT head FROM hooklane_events WHERE position = entry.position)
        FROM hooklane_lookup AS entry WHERE term = $4 AND ${next}`,
      more: [termOf(userId)],
    },
    // Last, since events move here. They are few, and have no index by account.
    { sql: `SELECT position, head FROM hooklane_kept WHERE ${next}`, more: [] },
  ];
  for (const { sql, more } of sources) {
    for (let from: number | undefined = after; from !== undefined; ) {
      const rows: [number, Buffer | null][] = await database.rows(sql, from, through, ROWS_PER_STEP, ...more);
      const own = rows.filter(([, head]) => head && isOnlyFor(headOf(head).audience, (id) => id === userId));
      const positions = own.map(([position]) => position);
      if (positions.length > 0) await database.transaction((session) => erasePayloads(session, positions));
      from = rows[ROWS_PER_STEP - 1]?.[0];
    }
  }
}

/** In short transactions. */
export async function deleteLogs(database: Database, subscriptionIds: string[]): Promise<void> {
  const left = [...subscriptionIds];
  while (left.length > 0) {
    await database.transaction(async (session) => {
      for (let budget = ROWS_PER_STEP; budget > 0 && left[0] !== undefined; ) {
        budget -= await session.run(
          `DELETE FROM hooklane_attempts WHERE subscription = $1 AND sequence <= (SELECT max(sequence) FROM
            (SELECT sequence FROM hooklane_attempts WHERE subscription = $1 ORDER BY sequence LIMIT $2) AS oldest)`,
          left[0],
          budget,
        );
        if (budget > 0) await session.run('DELETE FROM hooklane_logs WHERE subscription = $1', left.shift() as string);
      }
    });
  }
}
