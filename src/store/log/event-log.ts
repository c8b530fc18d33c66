import {
  END_OF_LOG,
  type EventHead,
  eventId,
  positionOfId,
  type StoredEvent,
  timeOfPosition,
} from '../../domain/event.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';

export interface LogRange {
  /** Exclusive. */
  after: number;
  /** Inclusive. */
  through?: number | undefined;
  count: number;
  newestFirst?: boolean;
}

export function streamIdOf(position: number): string {
  return `${timeOfPosition(position)}-${position % 1000}`;
}

function audienceOf(field: string | undefined): string[] | undefined {
  return field ? (JSON.parse(field) as string[]) : undefined;
}

/** Undefined when the range is empty. */
function streamRangeOf({ after, through = END_OF_LOG, count, newestFirst }: LogRange): object | undefined {
  return after < through ? { first: streamIdOf(after + 1), last: streamIdOf(through), count, newestFirst } : undefined;
}

/** Scripts send each event as a line of its small fields, then its payload. */
function decode(reply: Buffer[], storeId: string): StoredEvent[] {
  const events: StoredEvent[] = [];
  for (let i = 0; i < reply.length; i += 2) {
    const [streamId = '', serial, type = '', md5 = '', traceparent, audience] = String(reply[i]).split('\n');
    const [ms, counter] = streamId.split('-');
    const position = Number(ms) * 1000 + Number(counter);
    const payload = reply[i + 1] as Buffer;
    events.push({
      id: eventId(position, storeId),
      position,
      serial: Number(serial),
      type,
      md5,
      traceparent: traceparent || undefined,
      audience: audienceOf(audience),
      bytes: payload.length,
      payload,
    });
  }
  return events;
}

/** Reads the log of events. */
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
    const input = streamRangeOf(range);
    return input ? decode(await this.scripts.buffers('log/read-range', logKeys, input), this.storeId) : [];
  }

  /** As `read`, oldest first, without the cost of the payloads. */
  async readHeads(range: Omit<LogRange, 'newestFirst'>): Promise<EventHead[]> {
    const { after, through = END_OF_LOG, count } = range;
    const input = streamRangeOf(range);
    const text = input && (await this.scripts.text('log/read-heads', logKeys, { ...input, after: String(after) }));
    const lines = text ? text.split('\n') : [];
    const heads: EventHead[] = [];
    for (let i = 0; i < lines.length && heads.length < count; i += 4) {
      const position = Number(lines[i]);
      if (position <= after || position > through) continue;
      heads.push({
        position,
        type: lines[i + 1] as string,
        audience: audienceOf(lines[i + 2]),
        bytes: Number(lines[i + 3]),
      });
    }
    return heads;
  }

  /** The events that still exist, a few megabytes at a time. */
  async *getMany(positions: number[]): AsyncGenerator<StoredEvent[]> {
    for (let offset = 0; offset < positions.length; ) {
      const ids = positions.slice(offset, offset + 1000).map(streamIdOf);
      const reply = await this.scripts.buffers('log/read-ids', logKeys, { ids });
      offset += Number(reply.pop());
      yield decode(reply, this.storeId);
    }
  }

  async get(position: number): Promise<StoredEvent | undefined> {
    return (await this.read({ after: position - 1, through: position, count: 1 }))[0];
  }

  /** The newest position ever given, and how many events have been accepted. */
  async end(): Promise<{ position: number; serial: number }> {
    const [position, serial] = await this.redis.hmget(logKeys.key('meta'), 'last', 'serial');
    return { position: Number(position), serial: Number(serial) };
  }

  length(): Promise<number> {
    return this.redis.xlen(logKeys.key('events'));
  }

  /** Removes some of the events before the position. True when none is left. */
  async trimBefore(position: number): Promise<boolean> {
    return (await this.scripts.json<{ done: boolean }>('log/trim', logKeys, { id: streamIdOf(position) })).done;
  }
}
