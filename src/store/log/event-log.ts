import { END_OF_LOG, type EventHead, eventId, positionOfId, type StoredEvent } from '../../domain/event.js';
import { type Connection, inOneWrite } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';
import { decodeEvents, decodeHeads, decodeStreamEntry, streamIdOf } from './records.js';

export interface LogRange {
  /** Exclusive. */
  after: number;
  /** Inclusive. */
  through?: number | undefined;
  count: number;
  newestFirst?: boolean | undefined;
}

type ClosedRange = LogRange & { through: number };

interface StreamRead {
  events: StoredEvent[];
  plainAfter: number;
  plainThrough: number;
}

/** As in lib/walk-log.lua: so many events are read before their sizes are known, and a read ends at so many bytes. */
const UNSIZED_EVENTS = 8;
const MAX_READ_BYTES = 2 * 1024 * 1024;
/** Plain events have at most 4 KB. */
const MAX_PLAIN_EVENTS = MAX_READ_BYTES / 4096;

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
    // Passing a payload through a script costs Redis several times as much as XRANGE does. But only a script is
    // refused as a whole while a cluster's slot moves.
    const first =
      !this.redis.isCluster && (await this.readStream({ ...input, count: Math.min(input.count, UNSIZED_EVENTS) }));
    if (!first) return this.readByScript(input);
    const { events, plainAfter, plainThrough } = first;
    const last = events[UNSIZED_EVENTS - 1];
    if (!last || input.count === UNSIZED_EVENTS) return events;

    const rest = input.newestFirst ? { ...input, through: last.position - 1 } : { ...input, after: last.position };
    rest.count -= UNSIZED_EVENTS;
    const plain = closed({ ...rest, through: Math.min(rest.through, plainThrough) });
    if (plain && plain.after >= plainAfter && (!rest.newestFirst || plain.through === rest.through)) {
      const more = await this.readStream({ ...plain, count: Math.min(plain.count, MAX_PLAIN_EVENTS) });
      return events.concat(more?.events ?? []);
    }
    const bytes = events.reduce((sum, event) => sum + event.bytes, 0);
    return bytes < MAX_READ_BYTES && closed(rest) ? events.concat(await this.readByScript(rest)) : events;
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

  private async readByScript(range: ClosedRange): Promise<StoredEvent[]> {
    return decodeEvents(await this.scripts.buffers('log/read-range', logKeys, range), this.storeId);
  }

  /** Undefined if events of the range lie aside. It also tells between which positions all events are small. */
  private async readStream({ after, through, count, newestFirst }: ClosedRange): Promise<StreamRead | undefined> {
    const [from, to] = [streamIdOf(after + 1), streamIdOf(through)];
    const { redis } = this;
    const [entries, aside, bounds] = await inOneWrite(redis, () => [
      newestFirst
        ? redis.xrevrangeBuffer(STREAM, to, from, 'COUNT', count)
        : redis.xrangeBuffer(STREAM, from, to, 'COUNT', count),
      // After the read, so that an event that an erasure moves meanwhile is not missed.
      redis.zcount(ASIDE, after + 1, through),
      redis.hmget(META, 'plain_after', 'indexed'),
    ]);
    if (aside > 0) return undefined;
    const events = entries.map((entry) => decodeStreamEntry(entry, this.storeId));
    return { events, plainAfter: Number(bounds[0]), plainThrough: Number(bounds[1]) };
  }
}
