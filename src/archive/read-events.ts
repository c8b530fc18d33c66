import { END_OF_LOG, maySee, type StoredEvent, type Viewer } from '../domain/event.js';
import type { EventQuery } from '../domain/history.js';
import { matchesPattern } from '../domain/pattern.js';
import type { Reading } from './database.js';
import { BROADCAST_TERM, type EventRow, eventOf, type Head, headOf, termOf } from './rows.js';
import type { ArchiveState } from './state.js';

const MAX_READ_BYTES = 2 * 1024 * 1024;
/** How many events a search for some types looks at in one statement. */
const SEARCH_STEP = 1000;

type Size = [position: number, bytes: number];

/** How many of the events fit in one answer. The first always does. */
function countThatFits(sizes: Size[]): number {
  let total = 0;
  for (const [i, [, bytes]] of sizes.entries()) {
    total += bytes;
    if (total > MAX_READ_BYTES && i > 0) return i;
  }
  return sizes.length;
}

function isWanted({ viewer, patterns, channel }: EventQuery, position: number, head: Head): boolean {
  return (
    (!viewer || maySee(viewer, { position, ...head } as StoredEvent)) &&
    (!patterns || patterns.some((pattern) => matchesPattern(pattern, head.type))) &&
    (channel === undefined || Boolean(head.channels?.includes(channel)))
  );
}

export class EventReader {
  constructor(
    private readonly database: Reading,
    private readonly state: ArchiveState,
  ) {}

  async search(query: EventQuery): Promise<StoredEvent[]> {
    const { count, newestFirst, patterns, channel } = query;
    const step = patterns || channel !== undefined ? Math.max(count, SEARCH_STEP) : count;
    const range = { ...query, through: query.through ?? END_OF_LOG };
    const found: Size[] = [];
    for (;;) {
      const positions = await this.candidates(range, step);
      const heads = await this.select<[number, number, Buffer]>('position, bytes, head', positions, newestFirst);
      for (const [position, bytes, head] of heads) {
        if (found.length < count && isWanted(query, position, headOf(head)))
          found.push([position, bytes + head.length]);
      }
      const last = positions.at(-1) ?? 0;
      const isEnd = positions.length < step;
      if (isEnd || found.length === count) {
        const events = await this.load(found.splice(0, countThatFits(found)), newestFirst);
        // Otherwise they expired between two statements, and an empty answer would be taken for the end.
        if (events.length > 0 || (isEnd && found.length === 0)) return events;
      }
      if (newestFirst) range.through = last - 1;
      else range.after = last;
    }
  }

  /** As many of the events as fit in one answer, and the positions of the rest. */
  async at(positions: number[]): Promise<{ events: StoredEvent[]; rest: number[] }> {
    const sizes = await this.select<Size>('position, bytes + length(head)', positions);
    const events = await this.load(sizes.splice(0, countThatFits(sizes)));
    return { events, rest: sizes.map(([position]) => position) };
  }

  async byOwnId(viewer: Viewer, ownId: string): Promise<StoredEvent | undefined> {
    for (let through = END_OF_LOG; ; ) {
      const [[position] = []] = await this.database.rows<[number]>(
        `SELECT position FROM hooklane_lookup WHERE term = $1 AND position > $2 AND position <= $3
          ORDER BY position DESC LIMIT 1`,
        termOf(viewer.userId, ownId),
        Math.max(viewer.erasedThrough, this.state.expired),
        through,
      );
      if (position === undefined) return undefined;
      const [event] = await this.load([[position, 0]]);
      if (event?.ownId === ownId && maySee(viewer, event)) return event;
      through = position - 1;
    }
  }

  /** The next positions in the range: the account's own and the broadcast ones, or else all. */
  private async candidates(range: EventQuery & { through: number }, count: number): Promise<number[]> {
    const { viewer, after, through, newestFirst } = range;
    const live = Math.max(after, this.state.expired);
    const order = `ORDER BY position ${newestFirst ? 'DESC' : 'ASC'} LIMIT $4`;
    const merged = (first: string, second: string): string =>
      `SELECT * FROM (SELECT position FROM ${first} position > $1 AND position <= $3 ${order}) AS one
        UNION SELECT * FROM (SELECT position FROM ${second} position > $2 AND position <= $3 ${order}) AS two ${order}`;
    const rows = await (viewer
      ? this.database.rows<[number]>(
          merged('hooklane_lookup WHERE term = $5 AND', `hooklane_lookup WHERE term = ${BROADCAST_TERM} AND`),
          ...[Math.max(live, viewer.erasedThrough), live, through, count, termOf(viewer.userId)],
        )
      : this.database.rows<[number]>(
          merged('hooklane_kept WHERE', 'hooklane_events WHERE'),
          after,
          live,
          through,
          count,
        ));
    return rows.map(([position]) => position);
  }

  private async load(sizes: Size[], newestFirst?: boolean): Promise<StoredEvent[]> {
    const positions = sizes.map(([position]) => position);
    const rows = await this.select<EventRow>('position, bytes, head, md5, payload', positions, newestFirst);
    return rows.map((row) => eventOf(row, this.state.storeId));
  }

  /** In one statement, so that an event on its way to the kept ones is found once. */
  private async select<Row extends [number, ...(number | string | Buffer | null)[]]>(
    columns: string,
    positions: number[],
    newestFirst?: boolean,
  ): Promise<Row[]> {
    if (positions.length === 0) return [];
    const rows = await this.database.rows<Row>(
      `SELECT ${columns} FROM hooklane_events WHERE position IN ($1) AND +position > (SELECT expired FROM hooklane_state)
        UNION ALL SELECT ${columns} FROM hooklane_kept WHERE position IN ($1)`,
      positions,
    );
    return rows.sort(([a], [b]) => (newestFirst ? b - a : a - b));
  }
}
