import { LRUCache } from 'lru-cache';
import type { StoredEvent } from '../../src/domain/event.js';
import { type OutgoingEvent, toOutgoing } from '../../src/domain/message.js';
import type { EventLog } from '../../src/store/event-log.js';

const MAX_BYTES = 16 * 1024 * 1024;
const BOOKKEEPING_BYTES = 500;

/** Events as bytes ready to send, so that one read and one envelope serve all the subscriptions of a worker. */
export class EventCache {
  private readonly cache = new LRUCache<number, OutgoingEvent>({
    maxSize: MAX_BYTES,
    sizeCalculation: (event) => event.envelope.length + BOOKKEEPING_BYTES,
  });

  constructor(
    private readonly log: EventLog,
    private readonly source: string,
  ) {}

  /** Keeps an event that has been read anyway. */
  offer(stored: StoredEvent): OutgoingEvent {
    const event = toOutgoing(stored, this.source);
    this.cache.set(stored.position, event);
    return event;
  }

  /** The events that still exist. */
  async load(positions: number[]): Promise<Map<number, OutgoingEvent>> {
    const events = new Map<number, OutgoingEvent>();
    const missing = new Set<number>();
    for (const position of positions) {
      const cached = this.cache.peek(position);
      if (cached) events.set(position, cached);
      else missing.add(position);
    }
    if (missing.size === 0) return events;
    for await (const stored of this.log.getMany([...missing])) events.set(stored.position, this.offer(stored));
    return events;
  }
}
