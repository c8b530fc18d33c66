import { END_OF_LOG, type EventHead, eventId, positionOfId, type StoredEvent } from '../../domain/event.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';
import { decodeEvents, decodeHeads, decodeStreamEntry, type StreamEntry, streamIdOf } from './records.js';

export interface LogRange {
  /** Exclusive. */
  after: number;
  /** Inclusive. */
  through?: number | undefined;
  count: number;
  newestFirst?: boolean | undefined;
}

type ClosedRange = LogRange & { through: number };

/** Plain events have at most 4 KB, so this many are as much as a script reads at once. */
const MAX_PLAIN_EVENTS = 512;

const META = logKeys.key('meta');
const STREAM = logKeys.key('events');
const ASIDE = logKeys.key('aside');

/** Undefined when the range is empty. */
function closed({ after, through = END_OF_LOG, count, newestFirst }: LogRange): ClosedRange | undefined {
  const range = { after: Math.max(after, 0), through: Math.min(through, END_OF_LOG), count, newestFirst };
  return range.after < range.through && count > 0 ? range : undefined;
}

/** The events that Redis holds, by position. */
export class EventLog {
  constructor(
    private readonly redis: Connection,
    private readonly scripts: Scripts,
    readonly storeId: string,
  ) {}

  idOf(position: number): string {
    return eventId(position, this.storeId);
  }

  /** Undefined for what is not an event id of this store. */
  positionOf(id: string): number | undefined {
    const position = positionOfId(id);
    return position && this.idOf(position) === id ? position : undefined;
  }

  /** Events of the range in order. Large payloads may cut it short; only an empty result means the end. */
  async read(range: LogRange): Promise<StoredEvent[]> {
    const input = closed(range);
    if (!input) return [];
    return (
      (await this.readPlain(input)) ??
      decodeEvents(await this.scripts.buffers('log/read-range', logKeys, input), this.storeId)
    );
  }

  /** As `read`, without the cost of the payloads. */
  async readHeads(range: LogRange): Promise<EventHead[]> {
    const input = closed(range);
    const heads: EventHead[] = [];
    if (!input) return heads;
    for (const head of decodeHeads(await this.scripts.text('log/read-heads', logKeys, input))) {
      if (head.position > input.after && head.position <= input.through && heads.push(head) === input.count) break;
    }
    return heads;
  }

  /** The events that still exist, a few megabytes at a time. */
  async *getMany(positions: number[]): AsyncGenerator<StoredEvent[]> {
    for (let offset = 0; offset < positions.length; ) {
      const ids = positions.slice(offset, offset + 1000).map(streamIdOf);
      const reply = await this.scripts.buffers('log/read-ids', logKeys, { ids });
      offset += Number(reply.pop());
      yield decodeEvents(reply, this.storeId);
    }
  }

  async get(position: number): Promise<StoredEvent | undefined> {
    return (await this.getMany([position]).next()).value?.[0];
  }

  /** The newest position ever given, and how many events have been accepted. */
  async end(): Promise<{ position: number; serial: number }> {
    const [position, serial] = await this.redis.hmget(META, 'last', 'serial');
    return { position: Number(position), serial: Number(serial) };
  }

  async length(): Promise<number> {
    const [inStream, aside] = await Promise.all([this.redis.xlen(STREAM), this.redis.zcard(ASIDE)]);
    return inStream + aside;
  }

  /** Up to here, only events that were set aside are left. */
  async trimmedThrough(): Promise<number> {
    return Number(await this.redis.hget(META, 'trimmed'));
  }

  async hasInStream(through: number): Promise<boolean> {
    return (await this.redis.xrangeBuffer(STREAM, '-', streamIdOf(through), 'COUNT', 1)).length > 0;
  }

  async hasAside(after: number, through: number): Promise<boolean> {
    return (await this.redis.zcount(ASIDE, after + 1, through)) > 0;
  }

  /** Moves the events out of the stream, so that `trimStream` spares them. */
  async setAside(positions: number[]): Promise<void> {
    for (let offset = 0; offset < positions.length; ) {
      const ids = positions.slice(offset, offset + 500).map(streamIdOf);
      offset += (await this.scripts.json<{ passed: number }>('log/set-aside', logKeys, { ids })).passed;
    }
  }

  /** Removes some of the stream's events up to the position. True when none is left. */
  async trimStream(through: number): Promise<boolean> {
    const input = { through, id: streamIdOf(through + 1) };
    return (await this.scripts.json<{ done: boolean }>('log/trim', logKeys, input)).done;
  }

  /** Removes some of the range's events that lie aside, except those to keep. Returns the position it came to. */
  async trimAside(after: number, through: number, keep: number[]): Promise<number> {
    const ahead = keep.filter((position) => position > after).slice(0, 1001);
    const input = { after, through: ahead[1000] ?? through, keep: ahead };
    return Number((await this.scripts.json<{ reached: string }>('log/trim-aside', logKeys, input)).reached);
  }

  /** Removes some of the index entries of trimmed events. True when none is due. */
  async trimIndexes(): Promise<boolean> {
    return (await this.scripts.json<{ done: boolean }>('log/trim-indexes', logKeys, {})).done;
  }

  /** Removes some of the events up to the position, owed or not. True when none is left. */
  async dropThrough(position: number): Promise<boolean> {
    if (!(await this.trimStream(position))) return false;
    return (await this.trimAside(0, position, [])) === position && this.trimIndexes();
  }

  /**
   * Passing a payload through a script costs Redis several times as much as XRANGE does. Undefined where only a
   * script will do: the range may hold large events, or some that lie aside.
   */
  private async readPlain({ after, through, count, newestFirst }: ClosedRange): Promise<StoredEvent[] | undefined> {
    const [last = 0, indexed = 0, plainAfter = 0] = (
      await this.redis.hmget(META, 'last', 'indexed', 'plain_after')
    ).map(Number);
    const end = Math.min(through, last);
    if (end <= after) return [];
    if (after < plainAfter || end > indexed) return undefined;
    const [from, to, most] = [streamIdOf(after + 1), streamIdOf(end), Math.min(count, MAX_PLAIN_EVENTS)];
    const [entries, movedMeanwhile] = await Promise.all([
      newestFirst
        ? this.redis.xrevrangeBuffer(STREAM, to, from, 'COUNT', most)
        : this.redis.xrangeBuffer(STREAM, from, to, 'COUNT', most),
      this.hasAside(after, end),
    ]);
    return movedMeanwhile ? undefined : entries.map((entry) => decodeStreamEntry(entry as StreamEntry, this.storeId));
  }
}
