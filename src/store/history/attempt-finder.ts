import type { Outcome, StoredAttempt } from '../../domain/attempt.js';
import { decodeAttempt, encodeAttempt, OUTCOMES } from '../../domain/attempt-record.js';
import { positionOfId } from '../../domain/event.js';
import type { AttemptLog, AttemptQuery } from '../../domain/history.js';
import { digestOf } from '../../domain/identity.js';
import { asList } from '../redis/scripts.js';
import type { Shard, Shards } from '../redis/shards.js';
import type { Indexes } from './indexes.js';

/** Sequences: the first, and the one after the last. */
type Stretch = [from: number, before: number];

interface Scanned {
  records: [number, string][];
  counts: number[];
}

/** As in lib/attempt-log.lua, which describes the index. */
const POSITIONS_PER_BUCKET = 100_000;
const PROMPT_MS = { earliest: -200, latest: 1000 };
/** Several workers' clocks stamp the records, so the log is in order of time only to within this. */
const DISORDER_MS = 1000;
const MOST_PER_READ = 1000;

function merged(stretches: Stretch[]): Stretch[] {
  const result: Stretch[] = [];
  for (const [from, before] of stretches.filter(([a, b]) => a < b).sort(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], before);
    else result.push([from, before]);
  }
  return result;
}

function* piecesOf(stretches: Stretch[], size: number, oldestFirst: boolean): Generator<Stretch> {
  for (const [from, before] of oldestFirst ? stretches : stretches.toReversed()) {
    for (let passed = 0; passed < before - from; passed += size) {
      yield oldestFirst
        ? [from + passed, Math.min(from + passed + size, before)]
        : [Math.max(before - passed - size, from), before - passed];
    }
  }
}

/** Reads the attempts that Redis holds. */
export class AttemptFinder {
  constructor(
    private readonly shards: Shards,
    private readonly indexes: Indexes,
  ) {}

  async find(query: AttemptQuery): Promise<StoredAttempt[]> {
    const { subscriptionId, count, eventId, succeeded, since, until, oldestFirst = false } = query;
    const isFiltered = [eventId, succeeded, since, until].some((condition) => condition !== undefined);
    const size = isFiltered ? MOST_PER_READ : Math.min(Math.max(count, 1), MOST_PER_READ);
    const found: StoredAttempt[] = [];
    for (const piece of piecesOf(await this.stretchesOf(query), size, oldestFirst)) {
      const records = asList((await this.scan(query, piece)).records);
      for (const [sequence, text] of oldestFirst ? records : records.reverse()) {
        found.push({ ...decodeAttempt(text), subscriptionId, sequence });
      }
      if (found.length >= count) break;
    }
    return found.slice(0, count);
  }

  async count(log: AttemptLog, since: number, until: number): Promise<Record<Outcome, number>> {
    const query = { ...log, since, until, count: Infinity };
    const totals = { delivered: 0, retrying: 0, failed: 0, skipped: 0 };
    for (const piece of piecesOf(await this.stretchesOf(query), MOST_PER_READ, true)) {
      const { counts } = await this.scan(query, piece, true);
      for (const [i, outcome] of OUTCOMES.entries()) totals[outcome] += counts[i] ?? 0;
    }
    return totals;
  }

  async eraseResponse(log: AttemptLog, sequence: number): Promise<boolean> {
    const [attempt] = await this.find({ ...log, count: 1, after: sequence - 1, before: sequence + 1 });
    if (!attempt) return false;
    const input = {
      id: log.subscriptionId,
      sequence,
      record: encodeAttempt({ ...attempt, response: '', erased: true }),
    };
    return (await this.shardOf(log).run<{ found: boolean }>('history/rewrite-attempt', input)).found;
  }

  private shardOf({ userId }: AttemptLog): Shard {
    return this.shards.ofAccount(digestOf(userId));
  }

  private scan(query: AttemptQuery, [from, before]: Stretch, count = false): Promise<Scanned> {
    const { subscriptionId: id, eventId, succeeded, since, until } = query;
    const needle = eventId === undefined ? undefined : `,"${eventId}",`;
    const [earliest, till] = [since, until].map((time) => (Number.isFinite(time) ? time : undefined));
    const input = { id, from, before, needle, succeeded, since: earliest, till, count };
    return this.shardOf(query).run('history/scan-attempts', input);
  }

  /** Where the query's records can lie, in order. */
  private async stretchesOf(query: AttemptQuery): Promise<Stretch[]> {
    const { subscriptionId: id, eventId, after = -1, before = Infinity, since = 0, until = Infinity } = query;
    const position = eventId === undefined ? 0 : (positionOfId(eventId) ?? 0);
    const eventTime = Math.floor(position / POSITIONS_PER_BUCKET) * 100;
    const spans = [
      [since, until],
      position ? [eventTime + PROMPT_MS.earliest, eventTime + PROMPT_MS.latest] : [0, 0],
    ] as const;
    const times = spans.flatMap(([from, to]) => [from - DISORDER_MS, to + DISORDER_MS + 1]);
    const { beyond, sequences } = await this.shardOf(query).run<{ beyond: number; sequences: number[] }>(
      'history/locate-attempts',
      { id, times: times.map((time) => (Number.isFinite(time) ? time : 0)) },
    );
    const [earliest = 0, latest = 0, promptFrom = 0, promptBefore = 0] = sequences;
    const lowest = Math.max(after + 1, earliest);
    const end = Math.min(before, Number.isFinite(until) ? latest : beyond);
    if (eventId === undefined) return merged([[lowest, end]]);
    if (!(await this.indexes.hasAttempts())) return merged([[Math.max(lowest, promptFrom), end]]);
    const stretches: Stretch[] = [[promptFrom, promptBefore], ...(await this.lateRuns(query, position))];
    return merged(stretches.map(([from, to]) => [Math.max(from, lowest), Math.min(to, end)]));
  }

  private async lateRuns(log: AttemptLog, position: number): Promise<Stretch[]> {
    const { redis, keys } = this.shardOf(log);
    const key = keys.key('late_attempts', log.subscriptionId);
    const [bucket, offset] = [Math.floor(position / POSITIONS_PER_BUCKET), position % POSITIONS_PER_BUCKET];
    const runs: Stretch[] = [];
    for (let after: string | undefined = `${bucket}:`; after; ) {
      const members: string[] = await redis.zrangebylex(key, `(${after}`, `(${bucket};`, 'LIMIT', 0, MOST_PER_READ);
      for (const member of members) {
        const [, last = 0, count = 0, low = 0, high = 0] = member.split(':').map(Number);
        if (offset >= low && offset <= high) runs.push([last + 1 - count, last + 1]);
      }
      after = members[MOST_PER_READ - 1];
    }
    return runs;
  }
}
