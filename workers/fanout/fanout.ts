import { setImmediate as nextPass } from 'node:timers/promises';
import { type Entry, entryOf } from '../../src/store/entries.js';
import { type FanoutCursor, Routes } from '../../src/store/routes.js';
import type { Shard } from '../../src/store/shards.js';
import type { Store } from '../../src/store/store.js';
import type { EventCache } from '../delivery/event-cache.js';
import { type Routable, RouteIndex } from './route-index.js';
import { stepsOf } from './steps.js';

const EVENTS_PER_RANGE = 500;
/** A range ends early at this many entries, which bounds the worker's memory for wide events. */
const ENTRIES_PER_RANGE = 200_000;
/** Matching against many filters pauses this often, so that deliveries and lock renewals go on. */
const MATCH_SLICE_MS = 5;
/** How far the backlog may still grow once Redis is almost full. */
const ENTRIES_WHEN_FULL = 10_000;
/** A job that has caught up listens for appends this long, so that a steady flow of events needs no further job. */
const LINGER_MS = 200;

/** Moves one shard's cursor along the log, appending each event to the lanes that are owed it. */
export class Fanout {
  private readonly routes: Routes;
  private readonly index: RouteIndex;
  private running = false;
  private appended = false;
  /** Whether filters looked at the latest range, as they then most likely will at the next. */
  private filtering = false;
  private wake: (() => void) | undefined;
  private backlogCeiling: number | undefined;

  constructor(
    private readonly store: Store,
    shard: Shard,
    private readonly events: EventCache,
    private readonly stopping: AbortSignal,
  ) {
    this.routes = new Routes(shard);
    this.index = new RouteIndex(this.routes);
  }

  /** Runs share the route index, so a job that finds one under way in this process only has it look again. */
  async run(): Promise<void> {
    this.onAppend();
    if (this.running) return;
    this.running = true;
    const stopListening = this.store.signals.listen('log', () => this.onAppend());
    try {
      let cursor: FanoutCursor | undefined = await this.index.sync();
      while (cursor && !this.stopping.aborted && (await this.hasRoom())) cursor = await this.advance(cursor);
    } finally {
      this.running = false;
      stopListening();
    }
  }

  private onAppend(): void {
    this.appended = true;
    this.wake?.();
  }

  /** Routes the next range, or waits a moment for one. Undefined ends the run. */
  private async advance(cursor: FanoutCursor): Promise<FanoutCursor | undefined> {
    this.appended = false;
    const events = await this.read(cursor);
    if (events.length === 0) return !cursor.partial && (await this.moreArrives()) ? cursor : undefined;
    let result = await this.route(events, cursor, this.index.version);
    if (result === 'routes_changed') {
      // Routes read after the events include every subscription that was created before them.
      await this.index.sync();
      result = await this.route(events, cursor, undefined);
    }
    // Where the cursor moved, another worker is at it.
    return typeof result === 'string' ? undefined : result;
  }

  private async moreArrives(): Promise<boolean> {
    if (this.appended) return true;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, LINGER_MS);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    this.wake = undefined;
    return this.appended;
  }

  /**
   * An almost full Redis gets entries only as fast as lanes drain. To stop altogether would be for good when the
   * memory is in unrouted events, which cannot be trimmed.
   */
  private async hasRoom(): Promise<boolean> {
    if (!this.store.memory.exceeds('holdBacklog')) {
      this.backlogCeiling = undefined;
      return true;
    }
    const backlog = await this.routes.backlog();
    this.backlogCeiling ??= backlog + ENTRIES_WHEN_FULL;
    return backlog < this.backlogCeiling;
  }

  /** A partial range is finished as it was begun, unless a failover has lost its events. */
  private async read(cursor: FanoutCursor): Promise<Routable[]> {
    const { position, partial } = cursor;
    const { log } = this.store;
    const range = { after: position, through: partial?.through, count: EVENTS_PER_RANGE };
    const events = await (this.filtering || this.events.wantsOffers ? log.read(range) : log.readHeads(range));
    if (partial && events.length === 0)
      await this.routes.commit({ from: cursor, to: { position }, groups: [], routesVersion: undefined });
    return events;
  }

  private async route(
    events: Routable[],
    from: FanoutCursor,
    routesVersion: string | undefined,
  ): Promise<FanoutCursor | string> {
    await this.index.load(events);
    this.filtering = events.some((event) => this.index.needsPayload(event));
    // The range is read again, whole.
    if (this.filtering && !events.every((event) => 'payload' in event)) return from;
    const { owed, through } = await this.match(events, from);
    let checkedVersion = routesVersion;
    for (const step of stepsOf(owed, from, through)) {
      const result = await this.routes.commit({ ...step, routesVersion: checkedVersion });
      if (result !== 'done') return result;
      checkedVersion = undefined;
    }
    return { position: through };
  }

  private async match(
    events: Routable[],
    from: FanoutCursor,
  ): Promise<{ owed: Map<string, Entry[]>; through: number }> {
    const owed = new Map<string, Entry[]>();
    let through = from.position;
    let total = 0;
    let yieldAt = Date.now() + MATCH_SLICE_MS;
    for (const event of events) {
      if (total >= ENTRIES_PER_RANGE && !from.partial) break;
      const entry = entryOf(event);
      const before = total;
      this.index.match(event, (id) => {
        if (!owed.get(id)?.push(entry)) owed.set(id, [entry]);
        total++;
      });
      if (total > before && 'payload' in event) this.events.offer(event);
      through = event.position;
      if (Date.now() < yieldAt) continue;
      await nextPass();
      yieldAt = Date.now() + MATCH_SLICE_MS;
    }
    return { owed, through };
  }
}
