import type { Attempt } from '../../domain/attempt.js';
import { encodeAttempt } from '../../domain/attempt-record.js';
import { minuteLines } from '../lanes/minutes.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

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
