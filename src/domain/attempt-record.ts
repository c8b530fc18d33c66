import type { Attempt, Outcome, StoredAttempt } from './attempt.js';

export const OUTCOMES: Outcome[] = ['delivered', 'retrying', 'failed', 'skipped'];

type Stored = [number, string, number, number, number, number, string?, string?, string?, number?];
type Logged = Attempt & Pick<StoredAttempt, 'erased'>;

const FLAGS = { manual: 1, erased: 2 };

/** A JSON array that starts with the time, which scripts read. Empty fields at its end are left out. */
export function encodeAttempt(attempt: Logged): string {
  const { time, eventId, number, outcome, status, durationMs, error, response, batchId } = attempt;
  const flags = (attempt.manual ? FLAGS.manual : 0) | (attempt.erased ? FLAGS.erased : 0);
  const details =
    error || response || batchId || flags
      ? `,${JSON.stringify([response, error ?? '', batchId ?? '', ...(flags ? [flags] : [])]).slice(1)}`
      : ']';
  // Joining makes one flat string. A template would leave a dozen pieces in memory until the record is sent.
  return [
    '[',
    time,
    ',"',
    eventId,
    '",',
    number,
    ',',
    OUTCOMES.indexOf(outcome),
    ',',
    status ?? 0,
    ',',
    durationMs,
    details,
  ].join('');
}

export function decodeAttempt(text: string): Logged {
  const [time, eventId, number, outcome, status, durationMs, response = '', error, batchId, flags = 0] = JSON.parse(
    text,
  ) as Stored;
  const attempt: Logged = {
    time,
    eventId,
    number,
    outcome: OUTCOMES[outcome] as Outcome,
    status: status || null,
    durationMs,
    response,
    error: error || null,
    batchId: batchId || null,
  };
  if (flags & FLAGS.manual) attempt.manual = true;
  if (flags & FLAGS.erased) attempt.erased = true;
  return attempt;
}

/** Records that follow one another in a subscription's log. They stay text until they reach the archive's thread. */
export interface AttemptRun {
  subscriptionId: string;
  /** The sequence of the first. */
  first: number;
  records: string[];
}

export function attemptsIn({ subscriptionId, first, records }: AttemptRun): StoredAttempt[] {
  return records.map((record, i) => Object.assign(decodeAttempt(record), { subscriptionId, sequence: first + i }));
}

export function timeOfRecord(record: string): number {
  return Number.parseInt(record.slice(1), 10);
}
