import type { EventHead, StoredEvent } from '../../src/domain/event.js';
import { compileFilter, type Predicate } from '../../src/domain/filter.js';
import { hasWildcard, matchesPattern } from '../../src/domain/pattern.js';
import type { FanoutCursor, Route, Routes } from '../../src/store/subscriptions/routes.js';

interface Candidate {
  id: string;
  userId: string;
  erasedThrough: number;
  passes: Predicate | null;
}

/** An event as the fan-out reads it: whole only where there is use for the payload. */
export type Routable = EventHead | StoredEvent;

const MAX_CACHED_TYPES = 10_000;

const audiences = new WeakMap<string[], Set<string>>();

function membersOf(audience: string[]): Set<string> {
  const members = audiences.get(audience) ?? new Set(audience);
  audiences.set(audience, members);
  return members;
}

/** The subscriptions of one pattern. Those of one account are found without looking at the rest. */
class PatternRoutes {
  filterCount = 0;
  private readonly byId = new Map<string, Candidate>();
  private readonly byUser = new Map<string, Set<Candidate>>();

  set(id: string, route: Route | undefined): void {
    const old = this.byId.get(id);
    if (old) {
      this.byId.delete(id);
      if (old.passes) this.filterCount--;
      this.byUser.get(old.userId)?.delete(old);
      if (this.byUser.get(old.userId)?.size === 0) this.byUser.delete(old.userId);
    }
    if (!route) return;
    const { userId, erasedThrough, filter } = route;
    const candidate = { id, userId, erasedThrough, passes: filter && compileFilter(filter) };
    this.byId.set(id, candidate);
    if (candidate.passes) this.filterCount++;
    this.byUser.set(userId, (this.byUser.get(userId) ?? new Set()).add(candidate));
  }

  widthOf(event: EventHead): number {
    return event.audience ? this.addressedBy(event, event.audience).length : this.byId.size;
  }

  candidatesFor(event: EventHead): Iterable<Candidate> {
    return event.audience ? this.addressedBy(event, event.audience) : this.byId.values();
  }

  /** Its cost does not depend on how wide the event is. */
  candidatesAmong(ids: Set<string>, { audience, position }: EventHead): Candidate[] {
    const known = [...ids].flatMap((id) => this.byId.get(id) ?? []);
    if (!audience) return known;
    return known.filter(({ userId, erasedThrough }) => position > erasedThrough && membersOf(audience).has(userId));
  }

  private addressedBy({ position }: EventHead, audience: string[]): Candidate[] {
    const addressed = audience.flatMap((userId) => [...(this.byUser.get(userId) ?? [])]);
    return addressed.filter((candidate) => position > candidate.erasedThrough);
  }
}

/** A worker's copy of one shard's routes. A pattern is loaded when an event first needs it, then kept current. */
export class RouteIndex {
  version: string | undefined;
  private wildcards = new Set<string>();
  private readonly byPattern = new Map<string, PatternRoutes>();
  private readonly byType = new Map<string, PatternRoutes[]>();

  constructor(private readonly routes: Routes) {}

  /** Catches up with the changes in Redis, and returns the cursor that it found there. */
  async sync(): Promise<FanoutCursor> {
    const { cursor, routesVersion, changes } = await this.routes.state(this.version);
    if (!changes || this.byPattern.size > MAX_CACHED_TYPES + this.wildcards.size) {
      this.wildcards = await this.routes.wildcardPatterns();
      this.byPattern.clear();
      this.byType.clear();
    } else {
      for (const { pattern, id, route } of changes) {
        this.byPattern.get(pattern)?.set(id, route);
        if (!hasWildcard(pattern) || this.wildcards.has(pattern)) continue;
        this.wildcards.add(pattern);
        this.byType.clear();
      }
    }
    this.version = routesVersion;
    return cursor;
  }

  /** Loads what `match` needs for these events. */
  async load(events: EventHead[]): Promise<void> {
    for (const { type } of events) {
      if (this.byType.has(type)) continue;
      const patterns = [type, ...[...this.wildcards].filter((pattern) => matchesPattern(pattern, type))];
      this.byType.set(type, await Promise.all(patterns.map((pattern) => this.ofPattern(pattern))));
    }
  }

  /** Whether a filter must see the event's payload. */
  needsPayload({ type }: EventHead): boolean {
    return this.byType.get(type)?.some((routes) => routes.filterCount > 0) ?? false;
  }

  /** How many subscriptions may be owed the event, filters aside. */
  widthOf(event: EventHead): number {
    return (this.byType.get(event.type) ?? []).reduce((sum, routes) => sum + routes.widthOf(event), 0);
  }

  /**
   * Calls `found` with each subscription, of all or of those given, that is to get the event, and returns their
   * number. The event must be whole if it `needsPayload`.
   */
  match(event: Routable, found: (id: string) => void, among?: Set<string>): number {
    let payload: unknown;
    let count = 0;
    for (const routes of this.byType.get(event.type) ?? []) {
      for (const { id, passes } of among ? routes.candidatesAmong(among, event) : routes.candidatesFor(event)) {
        if (passes && payload === undefined) payload = JSON.parse((event as StoredEvent).payload.toString());
        if (passes && !passes(payload)) continue;
        found(id);
        count++;
      }
    }
    return count;
  }

  private async ofPattern(pattern: string): Promise<PatternRoutes> {
    const known = this.byPattern.get(pattern);
    if (known) return known;
    const loaded = new PatternRoutes();
    for await (const [id, route] of this.routes.ofPattern(pattern)) loaded.set(id, route);
    this.byPattern.set(pattern, loaded);
    return loaded;
  }
}
