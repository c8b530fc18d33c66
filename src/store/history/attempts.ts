import type { Attempt, Outcome, StoredAttempt } from '../../domain/attempt.js';
import { positionOfId, timeOfPosition } from '../../domain/event.js';
import { minuteLines } from '../lanes/minutes.js';
import { asList } from '../redis/scripts.js';
import { type Page, type PageRequest, pageOf } from '../redis/shards.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

export const OUTCOMES: Outcome[] = ['delivered', 'retrying', 'failed', 'skipped'];
/** A search gives up after this many records and returns a cursor, so that one request stays short. */
const MAX_SCANNED = 50_000;
const SCAN_CHUNK = 1000;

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

export interface AttemptFilter {
  eventId?: string | undefined;
  succeeded?: boolean | undefined;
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

/** Each subscription's log of attempts. */
export class Attempts {
  /** Returns its sequence, unless the subscription is gone. */
  async record({ shard, id }: StoredSubscription, attempt: Attempt): Promise<number | undefined> {
    const input = { id, record: encodeAttempt(attempt) };
    return (await shard.run<{ sequence?: number }>('history/record-attempt', input)).sequence;
  }

  /** Newest first. A cursor is a record's number in the log, which trimming does not change. */
  async page(
    subscription: StoredSubscription,
    request: PageRequest,
    filter: AttemptFilter = {},
  ): Promise<Page<Attempt>> {
    const { eventId: ofEvent, succeeded } = filter;
    const count = ofEvent === undefined && succeeded === undefined ? request.limit + 1 : SCAN_CHUNK;
    const found: { number: number; attempt: Attempt }[] = [];
    let before = request.cursor ? Number(request.cursor) : undefined;

    for (let scanned = 0; scanned < MAX_SCANNED; scanned += count) {
      const reply = await this.scan(subscription, { before, count }, ofEvent);
      for (const [number, text] of asList(reply.records).reverse()) {
        const attempt = decodeAttempt(text);
        if (succeeded === undefined || succeeded === (attempt.outcome === 'delivered')) found.push({ number, attempt });
      }
      before = reply.from;
      if (found.length > request.limit || !reply.more) {
        const { data, next } = pageOf(found, request.limit, ({ number }) => String(number));
        return { data: data.map(({ attempt }) => attempt), next };
      }
    }
    return { data: found.map(({ attempt }) => attempt), next: String(before) };
  }

  /**
   * The attempt that delivered the event, or else its latest. `complete` is false when the search gave up before
   * the end of the log.
   */
  async latestOf(subscription: StoredSubscription, eventId: string): Promise<{ attempt?: Attempt; complete: boolean }> {
    let attempt: Attempt | undefined;
    let from: number | undefined;
    for (let scanned = 0; scanned < MAX_SCANNED; scanned += SCAN_CHUNK) {
      const reply = await this.scan(subscription, { from, count: SCAN_CHUNK, forward: true }, eventId);
      const last = asList(reply.records).at(-1);
      if (last) attempt = decodeAttempt(last[1]);
      if (!reply.more || attempt?.outcome === 'delivered') return { attempt, complete: true };
      from = reply.from + SCAN_CHUNK;
    }
    return { attempt, complete: false };
  }

  async minutes({ shard, id }: StoredSubscription, since: number): Promise<Minute[]> {
    return decodeMinutes(await minuteLines(shard, id), since);
  }

  private scan(
    { shard, id }: StoredSubscription,
    range: object,
    ofEvent: string | undefined,
  ): Promise<{ records: [number, string][]; from: number; more: boolean }> {
    const position = ofEvent === undefined ? undefined : positionOfId(ofEvent);
    // Workers' clocks stamp the records and Redis's stamps the event, so the search starts a little early.
    const notBefore = position && timeOfPosition(position) - 2000;
    return shard.run('history/read-attempts', { id, ...range, notBefore, needle: ofEvent && `,"${ofEvent}",` });
  }
}
