import { setImmediate as nextPass } from 'node:timers/promises';
import type { Routable } from '../../src/domain/matching/matcher.js';
import { type Entry, entryOf } from '../../src/store/lanes/entries.js';
import type { EventLog, LogRange } from '../../src/store/log/event-log.js';
import type { EventCache } from '../delivery/event-cache.js';
import type { RouteIndex } from './route-index.js';

const EVENTS_PER_READ = 500;
/** Matching against many filters pauses this often, so that deliveries and lock renewals go on. */
const MATCH_SLICE_MS = 5;
/** A range ends early at this many payload bytes, since whoever finishes it after a crash may have to read it whole. */
const BYTES_PER_RANGE = 8 * 1024 * 1024;

/** Who is owed what of the log, up to a position. */
export interface Routing {
  owed: Map<string, Entry[]>;
  through: number;
  /** The most lanes of any one event. */
  widest: number;
}

/** Reads the log and matches its events. It reads payloads only while filters or this shard's lanes have use for them. */
export class Router {
  /** What the latest payloads were good for, as the next most likely will be. */
  private payloadUse: 'filters' | 'lanes' | 'none' = 'lanes';

  constructor(
    private readonly log: EventLog,
    private readonly index: RouteIndex,
    private readonly cache: EventCache,
  ) {}

  /** With `through`, every event up to there; without, as many as one read gives. */
  async read(range: Pick<LogRange, 'after' | 'through'>): Promise<Routable[]> {
    const events: Routable[] = [];
    for (let after: number | undefined = range.after; after !== undefined; ) {
      const rest: LogRange = { ...range, after, count: EVENTS_PER_READ };
      const some = await (this.payloadUse === 'none' ? this.log.readHeads(rest) : this.log.read(rest));
      events.push(...some);
      after = range.through && some.at(-1)?.position;
    }
    return events;
  }

  /** False when a filter needs a payload that was not read: the next read has it. */
  prepare(events: Routable[]): boolean {
    const filtered = events.filter((event) => this.index.matcher.needsPayload(event));
    if (filtered.length > 0) this.payloadUse = 'filters';
    else if (this.payloadUse === 'filters') this.payloadUse = 'lanes';
    return filtered.every((event) => 'payload' in event);
  }

  /** Calls `found` with each lane that is owed a prepared event, and returns their number. */
  matchOne(event: Routable, found: (lane: string) => void): number {
    const count = this.index.matcher.match(event, found);
    if (count > 0 && 'payload' in event) this.cache.offer(event);
    return count;
  }

  /** Matches prepared events until they have made `mostEntries`, or all of them when that is not given. */
  async match(events: Routable[], mostEntries?: number): Promise<Routing> {
    const owed = new Map<string, Entry[]>();
    let [through, entries, bytes, unheardBytes, widest] = [0, 0, 0, 0, 0];
    let yieldAt = Date.now() + MATCH_SLICE_MS;
    for (const event of events) {
      const entry = entryOf(event);
      const count = this.matchOne(event, (lane) => {
        if (!owed.get(lane)?.push(entry)) owed.set(lane, [entry]);
      });
      if (count === 0) unheardBytes += event.bytes;
      entries += count;
      widest = Math.max(widest, count);
      bytes += event.bytes;
      through = event.position;
      if (mostEntries && (entries >= mostEntries || bytes >= BYTES_PER_RANGE)) break;
      if (Date.now() < yieldAt) continue;
      await nextPass();
      yieldAt = Date.now() + MATCH_SLICE_MS;
    }
    if (this.payloadUse !== 'filters') this.payloadUse = unheardBytes > bytes / 2 ? 'none' : 'lanes';
    return { owed, through, widest };
  }
}
