import type { StoredAttempt } from '../domain/attempt.js';
import type { Session } from './database.js';
import { eraseResponse } from './erasure.js';
import { ATTEMPTS, type AttemptRow, attemptOf, attemptRow, LOGS } from './rows.js';

/**
 * A Redis that was restored, or that failed over, counts on from an earlier number. Its attempts from `from` on were
 * not written, since others have their sequences. They are to be numbered again from `resumeAt`.
 */
export interface Clash {
  subscriptionId: string;
  from: number;
  resumeAt: number;
}

function bySubscription(attempts: StoredAttempt[]): Map<string, StoredAttempt[]> {
  const logs = new Map<string, StoredAttempt[]>();
  for (const attempt of attempts) {
    const log = logs.get(attempt.subscriptionId);
    if (log) log.push(attempt);
    else logs.set(attempt.subscriptionId, [attempt]);
  }
  return logs;
}

/** Of attempts whose sequences the archive has passed, the first that is not the one that it holds. */
async function firstStranger(session: Session, id: string, again: StoredAttempt[]): Promise<number | undefined> {
  const rows = await session.rows<AttemptRow>(
    'SELECT sequence, time, outcome, details FROM hooklane_attempts WHERE subscription = $1 AND sequence IN ($2)',
    id,
    again.map(({ sequence }) => sequence),
  );
  const held = new Map(rows.map((row) => [row[0], attemptOf(row, id)]));
  for (const { sequence, time, eventId, number, erased } of again) {
    const twin = held.get(sequence);
    if (twin?.time !== time || twin.eventId !== eventId || twin.number !== number) return sequence;
    if (erased && !twin.erased) await eraseResponse(session, id, sequence);
  }
  return undefined;
}

/** Each subscription's attempts come in order. Those that were written before are passed over. */
export async function writeAttempts(session: Session, attempts: StoredAttempt[]): Promise<Clash[]> {
  const logs = bySubscription(attempts);
  const ends = new Map(
    await session.rows<[string, number]>('SELECT subscription, beyond FROM hooklane_logs WHERE subscription IN ($1)', [
      ...logs.keys(),
    ]),
  );
  const clashes: Clash[] = [];
  const fresh: StoredAttempt[] = [];
  const newEnds: [string, number][] = [];
  for (const [subscriptionId, log] of logs) {
    const end = ends.get(subscriptionId) ?? 0;
    const again = log.filter(({ sequence }) => sequence < end);
    const from = again.length > 0 ? await firstStranger(session, subscriptionId, again) : undefined;
    if (from !== undefined) clashes.push({ subscriptionId, from, resumeAt: end });
    else if (again.length < log.length) {
      fresh.push(...log.slice(again.length));
      newEnds.push([subscriptionId, (log.at(-1) as StoredAttempt).sequence + 1]);
    }
  }
  await session.insert(ATTEMPTS, fresh.map(attemptRow));
  await session.insert(LOGS, newEnds, '(subscription) DO UPDATE SET beyond = excluded.beyond');
  return clashes;
}
