import type { Erasure } from '../archive/erasure.js';
import { unpackEvents } from '../archive/packed-events.js';
import type { Outcome, StoredAttempt } from '../domain/attempt.js';
import { END_OF_LOG, positionOfId, type StoredEvent, type Viewer } from '../domain/event.js';
import type { ArchiveClaim, AttemptLog, AttemptQuery, EventQuery, History } from '../domain/history.js';
import type { LogBoundary } from '../store/handover/handover.js';
import type { Store } from '../store/store.js';
import type { ArchiveLink } from './link.js';

const TALLY_PAGE = 1000;

function mayBeArchived({ first, newest }: LogBoundary, query: Omit<AttemptQuery, 'count'>): boolean {
  const { after = -1, since = 0, eventId = '' } = query;
  return (
    newest !== undefined && after + 1 < first && since <= newest.time && (positionOfId(eventId) ?? 0) <= newest.event
  );
}

/**
 * Redis and the archive as one history. The archiver commits, then moves the boundary, then trims. So whatever Redis
 * lacked lies before a boundary that is read afterwards, and is in the archive by then.
 */
export class JoinedHistory implements History {
  private readonly recent: Store['history'];
  /** The last boundary seen. It only spares Redis a read of what it has given up, and is never relied on. */
  private boundaryHint = 0;

  constructor(private readonly link: ArchiveLink) {
    this.recent = link.store.history;
  }

  events(query: EventQuery): Promise<StoredEvent[]> {
    return query.newestFirst ? this.newestEvents(query) : this.oldestEvents(query);
  }

  /** Those in Redis come first, so an archive that is slow or down holds up only the others. */
  async *eventsAt(positions: number[]): AsyncGenerator<StoredEvent[]> {
    const missing = new Set(positions);
    const isOld = positions.some((position) => position <= this.boundaryHint);
    const boundary = isOld ? ((await this.claim())?.through ?? 0) : 0;
    const recent = positions.filter((position) => position > boundary);
    for await (const events of recent.length > 0 ? this.recent.eventsAt(recent) : []) {
      for (const { position } of events) missing.delete(position);
      yield events;
    }
    const claim = missing.size > 0 ? await this.claim() : undefined;
    if (!claim) return;
    for (let rest = [...missing].filter((position) => position <= claim.through); rest.length > 0; ) {
      const answer = await this.link.archive.read('eventsAt', claim, rest);
      rest = answer.rest;
      yield unpackEvents(answer.packed);
    }
  }

  async eventByOwnId(viewer: Viewer, ownId: string): Promise<StoredEvent | undefined> {
    const recent = await this.recent.eventByOwnId(viewer, ownId);
    const claim = recent ? undefined : await this.claim();
    if (!claim?.through) return recent;
    const { packed } = await this.link.archive.read('eventByOwnId', claim, plain(viewer), ownId);
    return unpackEvents(packed)[0];
  }

  attempts(query: AttemptQuery): Promise<StoredAttempt[]> {
    return query.oldestFirst ? this.oldestAttempts(query) : this.newestAttempts(query);
  }

  async countAttempts(log: AttemptLog, since: number, until: number): Promise<Record<Outcome, number>> {
    const query = { subscriptionId: log.subscriptionId, userId: log.userId, since, until };
    const boundary = await this.link.handover.boundaryOf(log);
    let counts = await this.recent.countAttempts(log, since, until);
    // Trying again might never end for a busy log, so what the archiver moved under the count is read instead.
    if ((await this.link.handover.boundaryOf(log)).first !== boundary.first)
      counts = await this.tally({ ...query, after: boundary.first - 1 });
    const claim = mayBeArchived(boundary, query) && (await this.claim());
    if (!claim) return counts;
    const old = await this.link.archive.read('countAttempts', claim, { ...query, before: boundary.first });
    for (const outcome of Object.keys(old) as Outcome[]) counts[outcome] += old[outcome];
    return counts;
  }

  async erasePayload(position: number): Promise<boolean> {
    const wasRecent = await this.recent.erasePayload(position);
    return (await this.eraseArchived({ kind: 'payload', position }, position)) || wasRecent;
  }

  async erasePayloadsOf(viewer: Viewer): Promise<void> {
    await this.recent.erasePayloadsOf(viewer);
    const { position: through } = await this.link.store.log.end();
    await this.eraseArchived({ kind: 'account', userId: viewer.userId, after: viewer.erasedThrough, through }, '*');
  }

  async eraseResponse(log: AttemptLog, sequence: number): Promise<boolean> {
    const wasRecent = await this.recent.eraseResponse(log, sequence);
    if (!Number.isSafeInteger(sequence) || !(await this.link.handover.boundaryOf(log)).newest) return wasRecent;
    return (await this.eraseArchived({ kind: 'response', subscriptionId: log.subscriptionId, sequence })) || wasRecent;
  }

  /** Also for what Redis still has, since the archiver may be carrying a copy. */
  private async eraseArchived(erasure: Erasure, cached?: number | '*'): Promise<boolean> {
    const claim = await this.claim();
    if (!claim) return false;
    const { archive } = this.link;
    // A read finds out sooner than a write that the archive is down.
    await archive.read('state', claim);
    const found = await archive.write('erase', claim, erasure);
    // A worker may have loaded the archive's copy since Redis announced the erasure.
    if (cached !== undefined) await this.recent.announceErasure(cached);
    return found;
  }

  private async claim(): Promise<ArchiveClaim | undefined> {
    const claim = await this.link.claim();
    this.boundaryHint = claim?.through ?? 0;
    return claim;
  }

  private async oldestEvents(query: EventQuery): Promise<StoredEvent[]> {
    for (let { after } = query; after < (query.through ?? END_OF_LOG); ) {
      const recent = after < this.boundaryHint ? undefined : await this.recent.events({ ...query, after });
      const claim = await this.claim();
      if (claim && after < claim.through) {
        const old = await this.archivedEvents(claim, { ...query, after });
        if (old.length > 0) return old;
        after = claim.through;
      } else if (recent) return recent;
    }
    return [];
  }

  private async newestEvents(query: EventQuery): Promise<StoredEvent[]> {
    const inRedis = await this.recent.events(query);
    const claim = await this.claim();
    if (!claim || query.after >= claim.through) return inRedis;
    const recent = inRedis.filter(({ position }) => position > claim.through);
    return recent.length > 0 ? recent : this.archivedEvents(claim, query);
  }

  private async archivedEvents(claim: ArchiveClaim, query: EventQuery): Promise<StoredEvent[]> {
    const { after, through = END_OF_LOG, count, newestFirst, viewer, patterns, channel } = query;
    const part = { after, through: Math.min(through, claim.through), count, newestFirst, patterns, channel };
    const { packed } = await this.link.archive.read('events', claim, { ...part, viewer: viewer && plain(viewer) });
    return unpackEvents(packed);
  }

  private async newestAttempts(query: AttemptQuery): Promise<StoredAttempt[]> {
    const recent = await this.recent.attempts(query);
    if (recent.length >= query.count) return recent;
    const rest = { ...query, before: recent.at(-1)?.sequence ?? query.before, count: query.count - recent.length };
    return [...recent, ...(await this.archivedAttempts(await this.link.handover.boundaryOf(query), rest))];
  }

  private async oldestAttempts(query: AttemptQuery): Promise<StoredAttempt[]> {
    const found: StoredAttempt[] = [];
    const rest = { ...query };
    for (let boundary = await this.link.handover.boundaryOf(query); ; ) {
      found.push(...(await this.archivedAttempts(boundary, rest)));
      rest.count = query.count - found.length;
      if (rest.count === 0) return found;
      rest.after = Math.max(rest.after ?? -1, boundary.first - 1);
      const recent = await this.recent.attempts(rest);
      boundary = await this.link.handover.boundaryOf(query);
      if (!mayBeArchived(boundary, rest)) return [...found, ...recent];
    }
  }

  private async archivedAttempts(boundary: LogBoundary, query: AttemptQuery): Promise<StoredAttempt[]> {
    const claim = mayBeArchived(boundary, query) && (await this.claim());
    if (!claim) return [];
    return this.link.archive.read('attempts', claim, {
      ...query,
      before: Math.min(query.before ?? END_OF_LOG, boundary.first),
    });
  }

  private async tally(query: Omit<AttemptQuery, 'count'>): Promise<Record<Outcome, number>> {
    const counts = { delivered: 0, retrying: 0, failed: 0, skipped: 0 };
    for (let before: number | undefined = END_OF_LOG; before !== undefined; ) {
      const page: StoredAttempt[] = await this.newestAttempts({ ...query, before, count: TALLY_PAGE });
      for (const { outcome } of page) counts[outcome]++;
      before = page[TALLY_PAGE - 1]?.sequence;
    }
    return counts;
  }
}

/** A viewer is often a whole account, whose shard cannot be sent to another thread. */
function plain({ userId, erasedThrough }: Viewer): Viewer {
  return { userId, erasedThrough };
}
