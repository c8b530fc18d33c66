import type { Attempt, Outcome, StoredAttempt } from '../../domain/attempt.js';
import { minuteLines } from '../lanes/minutes.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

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
  const details = { status: status || null, durationMs, response, error: error || null, batchId: batchId || null };
  const attempt: Logged = { time, eventId, number, outcome: OUTCOMES[outcome] as Outcome, ...details };
  if (flags & FLAGS.manual) attempt.manual = true;
  if (flags & FLAGS.erased) attempt.erased = true;
  return attempt;
}

export interface Minute {
  time: number;
  succeeded: number;
  failed: number;
  totalMs: number;
}

export function decodeMinutes(lines: string[], since: number): Minute[] {
  return lines
    .map((line) => line.split(' ').map(Number))
    .map(([minute = 0, succeeded = 0, failed = 0, totalMs = 0]) => ({
      time: minute * 60_000,
      succeeded,
      failed,
      totalMs,
    }))
    .filter(({ time }) => time >= since);
}

/** Adds to a subscription's log of attempts from outside its turn, and reads its totals. */
export class Attempts {
  /** Returns its sequence, unless the subscription is gone. */
  async record({ shard, id }: StoredSubscription, attempt: Attempt): Promise<number | undefined> {
    const input = { id, record: encodeAttempt(attempt) };
    return (await shard.run<{ sequence?: number }>('history/record-attempt', input)).sequence;
  }

  async minutes({ shard, id }: StoredSubscription, since: number): Promise<Minute[]> {
    return decodeMinutes(await minuteLines(shard, id), since);
  }
}
