import { Matcher } from '../../src/domain/matching/matcher.js';
import type { FanoutCursor, Routes } from '../../src/store/subscriptions/routes.js';

/** A worker's copy of one shard's routes. They are read once, and after that only those that change. */
export class RouteIndex {
  version: string | undefined;
  matcher = new Matcher();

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
}
