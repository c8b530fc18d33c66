import { LRUCache } from 'lru-cache';
import type { StoredEvent } from '../../src/domain/event.js';
import type { History } from '../../src/domain/history.js';
import { type OutgoingEvent, toOutgoing } from '../../src/domain/message.js';
import type { Taken } from '../../src/store/lanes/turns.js';
import type { EventLog } from '../../src/store/log/event-log.js';

const MAX_BYTES = 16 * 1024 * 1024;
/** Word of an erasure can be lost, so no copy is used for long. */
const KEPT_MS = 5000;
const BOOKKEEPING_BYTES = 500;

/** By position. Null stands for an event whose payload was erased. */
export type Loaded = Map<number, OutgoingEvent | null>;

/** Events as bytes ready to send, so that one read and one envelope serve all the subscriptions of a worker. */
export class EventCache {
  private readonly cache = new LRUCache<number, OutgoingEvent>({
    maxSize: MAX_BYTES,
    sizeCalculation: (event) => event.envelope.length + BOOKKEEPING_BYTES,
    ttl: KEPT_MS,
    ttlResolution: 100,
  });
  private readonly wanted = new Set<number>();
  private nextRead: Promise<Loaded> | undefined;

  constructor(
    private readonly log: EventLog,
    private readonly history: Pick<History, 'eventsAt'>,
    private readonly source: string,
  ) {}

  /** Keeps an event that lanes are about to be given, which saves them a read. */
  offer(stored: StoredEvent): void {
    if (!stored.erased && !this.cache.has(stored.position)) this.keep(stored);
  }

  /** The event's payload was erased. Without a position, those of many were. */
  forget(position: number): void {
    if (position) this.cache.delete(position);
    else this.cache.clear();
  }

  /** The events as far as they are in memory. */
  peek(taken: Taken[]): Loaded {
    const events: Loaded = new Map();
    for (const { position } of taken) {
      const cached = this.cache.peek(position);
      if (cached) events.set(position, cached);
    }
    return events;
  }

  /** Adds the others that exist. Lanes that ask together share a read of Redis, but each reads the archive for itself. */
  async load(taken: Taken[], events: Loaded): Promise<void> {
    const missing = (): number[] => taken.map(({ position }) => position).filter((position) => !events.has(position));
    for (const position of missing()) this.wanted.add(position);
    this.nextRead ??= Promise.resolve().then(() => this.readWanted());
    const recent = await this.nextRead;
    for (const position of missing()) if (recent.has(position)) events.set(position, recent.get(position) ?? null);
    if (events.size < taken.length) await this.collect(this.history.eventsAt(missing()), events);
  }

  private readWanted(): Promise<Loaded> {
    const positions = [...this.wanted];
    this.wanted.clear();
    this.nextRead = undefined;
    return this.collect(this.log.getMany(positions), new Map());
  }

  private async collect(read: AsyncIterable<StoredEvent[]>, events: Loaded): Promise<Loaded> {
    for await (const some of read) {
      for (const stored of some) events.set(stored.position, stored.erased ? null : this.keep(stored));
    }
    return events;
  }

  private keep(stored: StoredEvent): OutgoingEvent {
    const event = toOutgoing(stored, this.source);
    this.cache.set(stored.position, event);
    return event;
  }
}
