import { END_OF_LOG, maySee, type StoredEvent, type Viewer } from '../../domain/event.js';
import type { EventQuery } from '../../domain/history.js';
import { matchesPattern } from '../../domain/pattern.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';
import type { EventLog } from './event-log.js';
import { accountsOf, decodeIndexEntry, type IndexEntry } from './records.js';

export interface Search extends EventQuery {
  /** Leaves the broadcasts out. */
  addressedOnly?: boolean;
  /** Narrows an indexed search. The caller checks the events that it gets. */
  ownId?: string;
}

const MOST_PER_READ = 1000;

function isWanted({ patterns, channel }: Search, { type, channels }: IndexEntry): boolean {
  return (
    (!patterns || patterns.some((pattern) => matchesPattern(pattern, type))) &&
    (channel === undefined || !!channels?.includes(channel))
  );
}

function beyond<T extends Search>(search: T, position: number): T {
  return search.newestFirst ? { ...search, through: position - 1 } : { ...search, after: position };
}

/** Finds events by account, type and channel. It reads only the payloads that it returns. */
export class EventFinder {
  constructor(
    private readonly scripts: Scripts,
    private readonly log: EventLog,
  ) {}

  /** Large payloads may cut the result short; only an empty one means the end. */
  async events(search: Search): Promise<StoredEvent[]> {
    const { viewer, patterns, channel, count } = search;
    if (!viewer && !patterns && channel === undefined) return this.log.read(search);
    for await (const positions of this.positions(search)) {
      for (let offset = 0; offset < positions.length; offset += count) {
        for await (const events of this.log.getMany(positions.slice(offset, offset + count))) {
          const visible = viewer ? events.filter((event) => maySee(viewer, event)) : events;
          if (visible.length > 0) return visible;
        }
      }
    }
    return [];
  }

  /** In order, some at a time. Events may be gone by the time they are read. */
  positions(search: Search): AsyncGenerator<number[]> {
    return search.viewer ? this.lookUp(search, search.viewer) : this.scan(search);
  }

  /** As `positions`, from the heads of all events in the range. */
  private async *scan(search: Search): AsyncGenerator<number[]> {
    const { viewer, addressedOnly } = search;
    for (let { after, through, newestFirst } = search; ; ) {
      const heads = await this.log.readHeads({ after, through, newestFirst, count: MOST_PER_READ });
      const last = heads.at(-1);
      if (!last) return;
      yield heads
        .filter((head) => (!viewer || maySee(viewer, head)) && (head.audience || !addressedOnly))
        .flatMap((head) => (isWanted(search, head) ? head.position : []));
      ({ after, through } = beyond({ ...search, after, through }, last.position));
    }
  }

  /** The end of the log is scanned for as long as it is not indexed. */
  private async *lookUp(search: Search, viewer: Viewer): AsyncGenerator<number[]> {
    let rest = { ...search, through: search.through ?? END_OF_LOG };
    for (let count = Math.min(search.count, MOST_PER_READ); rest.after < rest.through && count > 0; ) {
      const { entries, indexed, last } = await this.readIndexes({ ...rest, count }, viewer);
      const unindexed = { ...rest, after: Math.max(rest.after, indexed), through: Math.min(rest.through, last) };
      if (rest.newestFirst) yield* this.scan(unindexed);
      yield entries.flatMap((entry) => (isWanted(search, entry) ? entry.position : []));
      const reached = entries[count - 1];
      if (!reached) return yield* rest.newestFirst ? [] : this.scan(unindexed);
      rest = beyond(rest, reached.position);
      count = Math.min(count * 4, MOST_PER_READ);
    }
  }

  private async readIndexes(
    { after, through, count, newestFirst, addressedOnly, ownId }: Search,
    { userId, erasedThrough }: Viewer,
  ): Promise<{ entries: IndexEntry[]; indexed: number; last: number }> {
    const extras = ownId === undefined ? undefined : JSON.stringify({ ownId });
    const which = { accounts: accountsOf([userId]), extras, broadcasts: !addressedOnly, erasedThrough };
    const reply = await this.scripts.buffers('log/read-index', logKeys, {
      ...which,
      after,
      through,
      count,
      newestFirst,
    });
    const [indexed, last, ...texts] = reply;
    const entries = texts
      .map((entry) => decodeIndexEntry(String(entry)))
      .sort((a, b) => (newestFirst ? b.position - a.position : a.position - b.position));
    return { entries: entries.slice(0, count), indexed: Number(indexed), last: Number(last) };
  }
}
