import type { EventHead } from '../../src/domain/event.js';
import { Matcher, type Routable } from '../../src/domain/matching/matcher.js';
import type { FanoutCursor, Routes } from '../../src/store/subscriptions/routes.js';

export type { Routable };

/** A worker's copy of one shard's routes. They are read once, and after that only those that change. */
export class RouteIndex {
  version: string | undefined;
  private matcher = new Matcher();

  constructor(private readonly routes: Routes) {}

  /** Catches up with the changes in Redis, and returns the cursor that it found there. */
  async sync(): Promise<FanoutCursor> {
    const { cursor, routesVersion, changed } = await this.routes.state(this.version);
    const matcher = changed ? this.matcher : new Matcher();
    // A route may be newer than the version, which does no harm: it says from where in the log each change holds.
    for await (const batch of changed ? this.routes.of(changed) : this.routes.all()) {
      for (const [id, route] of batch) matcher.set(id, route);
    }
    this.matcher = matcher;
    this.version = routesVersion;
    return cursor;
  }

  /** `sync` has loaded all that `match` needs. */
  async load(_events: EventHead[]): Promise<void> {}

  /** Whether a filter must see the event's payload. */
  needsPayload(event: EventHead): boolean {
    return this.matcher.needsPayload(event);
  }

  /** How many subscriptions may be owed the event, filters aside. */
  widthOf(event: EventHead): number {
    return this.matcher.widthOf(event);
  }

  /**
   * Calls `found` with each subscription, of all or of those given, that is to get the event, and returns their
   * number. The event must be whole if it `needsPayload`.
   */
  match(event: Routable, found: (id: string) => void, among?: Set<string>): number {
    return this.matcher.match(event, found, among);
  }
}
