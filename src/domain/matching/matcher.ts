import type { EventHead, StoredEvent } from '../event.js';
import { type Route, spansOf } from '../selection.js';
import { Candidate } from './candidate.js';
import { CandidateIndex } from './candidate-index.js';
import { MultiMap } from './multi-map.js';

/** An event as the fan-out reads it: whole only where there is use for the payload. */
export type Routable = EventHead | StoredEvent;

/** The usual account has a subscription or two, which are tried sooner than an index of their own is searched. */
const FEW = 8;

const audiences = new WeakMap<string[], Set<string>>();

function membersOf(audience: string[]): Set<string> {
  const members = audiences.get(audience) ?? new Set(audience);
  audiences.set(audience, members);
  return members;
}

function indexOf(candidates: Iterable<Candidate>): CandidateIndex {
  const index = new CandidateIndex();
  for (const candidate of candidates) index.add(candidate);
  return index;
}

/**
 * Tells which subscriptions get an event. An addressed event meets only the subscriptions of its audience. An index is
 * built when an event first needs it, and then kept current.
 */
export class Matcher {
  private readonly byId = new Map<string, Candidate[]>();
  private readonly byAccount = new MultiMap<string, Candidate>();
  private readonly accountIndexes = new Map<string, CandidateIndex>();
  private broadcastIndex: CandidateIndex | undefined;
  private searches = 0;

  /** Without a route, forgets the subscription. */
  set(id: string, route: Route | undefined): void {
    for (const old of this.byId.get(id) ?? []) {
      this.byAccount.delete(old.userId, old);
      this.broadcastIndex?.delete(old);
      this.accountIndexes.get(old.userId)?.delete(old);
      if (this.byAccount.count(old.userId) === 0) this.accountIndexes.delete(old.userId);
    }
    this.byId.delete(id);
    if (!route) return;
    const candidates = spansOf(route).map((span) => new Candidate(id, route, span));
    this.byId.set(id, candidates);
    for (const candidate of candidates) {
      this.byAccount.add(route.userId, candidate);
      this.broadcastIndex?.add(candidate);
      this.accountIndexes.get(route.userId)?.add(candidate);
    }
  }

  needsPayload(event: EventHead): boolean {
    if (!event.audience) return this.ofEveryone().needsPayload(event);
    for (const userId of event.audience) {
      const index = this.ofAccount(userId);
      if (index?.needsPayload(event)) return true;
      if (!index) for (const one of this.byAccount.get(userId)) if (one.filter && one.takes(event)) return true;
    }
    return false;
  }

  widthOf(event: EventHead): number {
    if (!event.audience) return this.ofEveryone().widthOf(event);
    let width = 0;
    for (const userId of event.audience) {
      const index = this.ofAccount(userId);
      if (index) width += index.widthOf(event);
      else for (const candidate of this.byAccount.get(userId)) width += Number(candidate.takes(event));
    }
    return width;
  }

  match(event: Routable, found: (id: string) => void, among?: Set<string>): number {
    const search = ++this.searches;
    let parsed: unknown;
    let count = 0;
    const payload = (): unknown => {
      if (parsed === undefined) parsed = JSON.parse((event as StoredEvent).payload.toString());
      return parsed;
    };
    const consider = (candidate: Candidate): void => {
      if (candidate.seenBy === search) return;
      candidate.seenBy = search;
      if (!candidate.takes(event) || (candidate.filter && !candidate.passes(payload()))) return;
      found(candidate.id);
      count++;
    };
    if (among) this.candidatesAmong(among, event).forEach(consider);
    else this.find(event, payload, consider);
    return count;
  }

  private find(event: EventHead, payload: () => unknown, found: (candidate: Candidate) => void): void {
    if (!event.audience) this.ofEveryone().find(event, payload, found);
    for (const userId of event.audience ?? []) {
      const index = this.ofAccount(userId);
      if (index) index.find(event, payload, found);
      else for (const candidate of this.byAccount.get(userId)) found(candidate);
    }
  }

  /** Its cost does not depend on how wide the event is. */
  private candidatesAmong(ids: Set<string>, { audience }: EventHead): Candidate[] {
    const known = [...ids].flatMap((id) => this.byId.get(id) ?? []);
    return audience ? known.filter(({ userId }) => membersOf(audience).has(userId)) : known;
  }

  private ofEveryone(): CandidateIndex {
    this.broadcastIndex ??= indexOf([...this.byId.values()].flat());
    return this.broadcastIndex;
  }

  private ofAccount(userId: string): CandidateIndex | undefined {
    if (this.byAccount.count(userId) <= FEW) return undefined;
    const index = this.accountIndexes.get(userId) ?? indexOf(this.byAccount.get(userId));
    this.accountIndexes.set(userId, index);
    return index;
  }
}
