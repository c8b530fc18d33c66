import type { Routable } from '../../src/domain/matching/matcher.js';
import type { Shard } from '../../src/store/redis/shards.js';
import type { Store } from '../../src/store/store.js';
import { type FanoutCursor, Routes } from '../../src/store/subscriptions/routes.js';
import type { EventCache } from '../delivery/event-cache.js';
import { MOST_LANES_OF_EVENT, Overtaker } from './overtaker.js';
import { RouteIndex } from './route-index.js';
import { Router } from './router.js';
import { type Commit, STEP, stepsOf } from './steps.js';

/** A range ends early at this many entries, which bounds the worker's memory for wide events. */
const ENTRIES_PER_RANGE = 200_000;
/** A range with a wide event and more lanes than this takes long enough for later events to overtake it. */
const WIDE_LANES = 2 * STEP.lanes;
/** How far the backlog may still grow once Redis is almost full. */
const ENTRIES_WHEN_FULL = 10_000;
/** A job that has caught up listens for appends this long, so that a steady flow of events needs no further job. */
const LINGER_MS = 200;

/** Moves one shard's cursor along the log, appending each event to the lanes that are owed it. */
export class Fanout {
  private readonly routes: Routes;
  private readonly index: RouteIndex;
  private readonly router: Router;
  private running = false;
  private appended = false;
  /** The end of the log, as the latest append announced it. */
  private announced = 0;
  private wake: (() => void) | undefined;
  private backlogCeiling: number | undefined;

  constructor(
    private readonly store: Store,
    shard: Shard,
    events: EventCache,
    private readonly commit: Commit,
    private readonly stopping: AbortSignal,
  ) {
    this.routes = new Routes(shard);
    this.index = new RouteIndex(this.routes);
    this.router = new Router(store.log, this.index, events);
  }

  /** Runs share the route index, so a job that finds one under way in this process only has it look again. */
  async run(): Promise<void> {
    this.onAppend();
    if (this.running) return;
    this.running = true;
    const stopListening = this.store.signals.listen('log', (end) => this.onAppend(Number(end)));
    try {
      let cursor: FanoutCursor | undefined = await this.index.sync();
      while (cursor && !this.stopping.aborted && (await this.hasRoom())) cursor = await this.advance(cursor);
    } finally {
      this.running = false;
      stopListening();
    }
  }

  private onAppend(announced = 0): void {
    this.announced = announced;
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
    if (typeof result === 'string') return undefined;
    return result.position !== this.announced || (await this.moreArrives()) ? result : undefined;
  }

  private async moreArrives(): Promise<boolean> {
    if (this.appended) return true;
    const timer = setTimeout(() => this.wake?.(), LINGER_MS);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    clearTimeout(timer);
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
    const events = await this.router.read({ after: position, through: partial?.through });
    if (partial && events.length === 0)
      await this.commit({ from: cursor, to: { position }, appends: [], routesVersion: undefined });
    return events;
  }

  private async route(
    events: Routable[],
    from: FanoutCursor,
    routesVersion: string | undefined,
  ): Promise<FanoutCursor | string> {
    // With the cursor where it was, the range is read again, now with its payloads.
    if (!this.router.prepare(events)) return from;
    const routing = await this.router.match(events, from.partial ? undefined : ENTRIES_PER_RANGE);
    const isWide = routing.widest > MOST_LANES_OF_EVENT && routing.owed.size > WIDE_LANES;
    const overtaker = isWide && new Overtaker(this.commit, this.index, this.router, from.position);
    let checkedVersion = routesVersion;
    for (const step of stepsOf(routing, from)) {
      if (overtaker && (this.appended || overtaker.hasMore)) {
        this.appended = false;
        await overtaker.step(step.from);
      }
      const result = await this.commit({ ...step, routesVersion: checkedVersion, isWide });
      if (result !== 'done') return result;
      checkedVersion = undefined;
    }
    return { position: routing.through };
  }
}
