import type { Outcome, StoredAttempt } from '../../domain/attempt.js';
import type { StoredEvent, Viewer } from '../../domain/event.js';
import type { AttemptLog, AttemptQuery, EventQuery, History } from '../../domain/history.js';
import type { EventFinder } from '../log/event-finder.js';
import type { EventLog } from '../log/event-log.js';
import type { AttemptFinder } from './attempt-finder.js';
import type { Erasure } from './erasure.js';

/** The events and attempts that Redis holds. */
export class RedisHistory implements History {
  constructor(
    private readonly log: EventLog,
    private readonly eventFinder: EventFinder,
    private readonly attemptFinder: AttemptFinder,
    private readonly erasure: Erasure,
  ) {}

  events(query: EventQuery): Promise<StoredEvent[]> {
    return this.eventFinder.events(query);
  }

  eventsAt(positions: number[]): AsyncIterable<StoredEvent[]> {
    return this.log.getMany(positions);
  }

  async eventByOwnId(viewer: Viewer, ownId: string): Promise<StoredEvent | undefined> {
    const search = { viewer, ownId, addressedOnly: true, after: 0, count: 1, newestFirst: true };
    for await (const positions of this.eventFinder.positions(search)) {
      for await (const events of this.log.getMany(positions)) {
        const found = events.find((event) => event.ownId === ownId);
        if (found) return found;
      }
    }
    return undefined;
  }

  attempts(query: AttemptQuery): Promise<StoredAttempt[]> {
    return this.attemptFinder.find(query);
  }

  countAttempts(log: AttemptLog, since: number, until: number): Promise<Record<Outcome, number>> {
    return this.attemptFinder.count(log, since, until);
  }

  erasePayload(position: number): Promise<boolean> {
    return this.erasure.payload(position);
  }

  erasePayloadsOf(viewer: Viewer): Promise<void> {
    return this.erasure.payloadsOf(viewer);
  }

  eraseResponse(log: AttemptLog, sequence: number): Promise<boolean> {
    return this.erasure.counted(() => this.attemptFinder.eraseResponse(log, sequence));
  }

  /** For whoever erases from another store. */
  announceErasure(what: number | '*'): Promise<void> {
    return this.erasure.announce(what);
  }
}
