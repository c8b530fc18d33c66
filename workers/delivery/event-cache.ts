import { LRUCache } from 'lru-cache';
import type { StoredEvent } from '../../src/domain/event.js';
import { type OutgoingEvent, toOutgoing } from '../../src/domain/message.js';
import type { EventLog } from '../../src/store/log/event-log.js';

const MAX_BYTES = 16 * 1024 * 1024;
const BOOKKEEPING_BYTES = 500;
/** How far the fan-out may fill the cache ahead of the lanes. */
const MAX_BYTES_AHEAD = 1024 * 1024;

const sizeOf = (event: OutgoingEvent): number => event.envelope.length + BOOKKEEPING_BYTES;

/** Events as bytes ready to send, so that one read and one envelope serve all the subscriptions of a worker. */
export class EventCache {
  private readonly cache = new LRUCache<number, OutgoingEvent>({ maxSize: MAX_BYTES, sizeCalculation: sizeOf });
  private newestOffered = 0;
  private bytesAhead = 0;

  constructor(
    private readonly log: EventLog,
    private readonly source: string,
  ) {}

  /** While this worker's lanes lag, a new event would only push out one that they need sooner. */
  get wantsOffers(): boolean {
    return this.bytesAhead < MAX_BYTES_AHEAD;
  }

  /** Keeps an event that lanes are about to be given, which saves them a read. */
  offer(stored: StoredEvent): void {
    if (!this.wantsOffers || this.cache.has(stored.position)) return;
    this.bytesAhead += sizeOf(this.keep(stored));
    this.newestOffered = stored.position;
  }

  /** The events that still exist. */
  async load(positions: number[]): Promise<Map<number, OutgoingEvent>> {
    const events = new Map<number, OutgoingEvent>();
    const missing = new Set<number>();
    for (const position of positions) {
      if (position >= this.newestOffered) this.bytesAhead = 0;
      const cached = this.cache.peek(position);
      if (cached) events.set(position, cached);
      else missing.add(position);
    }
    if (missing.size === 0) return events;
    for await (const some of this.log.getMany([...missing])) {
      for (const stored of some) events.set(stored.position, this.keep(stored));
    }
    return events;
  }

  private keep(stored: StoredEvent): OutgoingEvent {
    const event = toOutgoing(stored, this.source);
    this.cache.set(stored.position, event);
    return event;
  }
}
