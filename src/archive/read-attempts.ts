import type { Outcome, StoredAttempt } from '../domain/attempt.js';
import { OUTCOMES } from '../domain/attempt-record.js';
import { END_OF_LOG, timeOfPosition } from '../domain/event.js';
import type { AttemptQuery } from '../domain/history.js';
import type { Reading } from './database.js';
import { type AttemptRow, attemptOf, eventNumberOf } from './rows.js';
import type { ArchiveState } from './state.js';

export type AttemptRange = Pick<AttemptQuery, 'subscriptionId' | 'after' | 'before' | 'since' | 'until'>;

/** The sequences that one statement may look through, which keeps it far below the time limit of a read. */
const WINDOW = 50_000;
const IN_RANGE = 'subscription = $1 AND sequence > $2 AND sequence < $3';
// The plus keeps SQLite from the index by time, which holds everyone's attempts.
const IN_PERIOD = '+time >= $4 AND +time <= $5';

type Window = [subscriptionId: string, after: number, before: number, since: number, until: number];

export class AttemptReader {
  constructor(
    private readonly database: Reading,
    private readonly state: ArchiveState,
  ) {}

  async search(query: AttemptQuery): Promise<StoredAttempt[]> {
    const { subscriptionId, count, oldestFirst, eventId, succeeded, since, until } = query;
    const outcome = succeeded === undefined ? '' : `AND outcome ${succeeded ? '=' : '>'} 0`;
    const ofEvent = eventId === undefined ? [] : [eventNumberOf(eventId)];
    const sql = `SELECT sequence, time, outcome, details FROM hooklane_attempts
      WHERE ${IN_RANGE} AND ${IN_PERIOD} ${outcome} ${ofEvent.length > 0 ? 'AND event = $7' : ''}
      ORDER BY sequence ${oldestFirst ? 'ASC' : 'DESC'} LIMIT $6`;
    const mustSift = eventId === undefined && [succeeded, since, until].some((filter) => filter !== undefined);

    const found: StoredAttempt[] = [];
    for (const window of mustSift ? await this.windows(query, oldestFirst) : [this.whole(query)]) {
      const rows = await this.database.rows<AttemptRow>(sql, ...window, count - found.length, ...ofEvent);
      for (const row of rows) found.push(attemptOf(row, subscriptionId));
      if (found.length === count) break;
    }
    // The id of another store's event may have the same position.
    return eventId === undefined ? found : found.filter((attempt) => attempt.eventId === eventId);
  }

  async count(range: AttemptRange): Promise<Record<Outcome, number>> {
    const counts = { delivered: 0, retrying: 0, failed: 0, skipped: 0 };
    for (const window of await this.windows(range)) {
      const rows = await this.database.rows<[number, number]>(
        `SELECT outcome, count(*) FROM hooklane_attempts WHERE ${IN_RANGE} AND ${IN_PERIOD} GROUP BY outcome`,
        ...window,
      );
      for (const [outcome, count] of rows) counts[OUTCOMES[outcome] as Outcome] += count;
    }
    return counts;
  }

  private whole({
    subscriptionId,
    after = -1,
    before = END_OF_LOG,
    since = 0,
    until = END_OF_LOG,
  }: AttemptRange): Window {
    const live = timeOfPosition(this.state.expired) + 1;
    return [subscriptionId, after, before, Math.max(Math.ceil(since), live), Math.min(Math.floor(until), END_OF_LOG)];
  }

  private async windows(range: AttemptRange, oldestFirst?: boolean): Promise<Window[]> {
    const [subscriptionId, after, before, since, until] = this.whole(range);
    const [[lowest, highest] = []] = await this.database.rows<[number | null, number | null]>(
      `SELECT (SELECT min(sequence) FROM hooklane_attempts WHERE ${IN_RANGE}),
        (SELECT max(sequence) FROM hooklane_attempts WHERE ${IN_RANGE})`,
      ...[subscriptionId, after, before],
    );
    const windows: Window[] = [];
    for (let first = lowest ?? 0; first <= (highest ?? -1); first += WINDOW)
      windows.push([subscriptionId, first - 1, Math.min(first + WINDOW, before), since, until]);
    return oldestFirst ? windows : windows.reverse();
  }
}
