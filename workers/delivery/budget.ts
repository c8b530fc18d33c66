import type { OutgoingEvent } from '../../src/domain/message.js';
import type { Taken } from '../../src/store/lanes/turns.js';

/**
 * The share of a worker's room up to which each kind of work is let in. Lanes that hang can fill only the lower part,
 * so there is always room for those that answer.
 */
const ROOM = {
  /** A further request for a lane that has had no success in this turn. */
  widenUnproven: 0.25,
  slow: 0.75,
  widenPrompt: 0.9,
  claimPrompt: 1,
} as const;

export type Work = keyof typeof ROOM;

/** Counts one worker's open requests and the payload bytes that it holds. */
export class Budget {
  requests = 0;
  bytes = 0;
  /** An event that many lanes hold is in memory once, and is counted once. */
  private readonly held = new Map<number, { event: OutgoingEvent; holders: number }>();

  constructor(
    private readonly maxRequests: number,
    private readonly maxBytes: number,
  ) {}

  allows(work: Work): boolean {
    return this.allowsRequest(work) && this.allowsBytes(work);
  }

  allowsRequest(work: Work): boolean {
    return this.requests < this.maxRequests * ROOM[work];
  }

  /** `ownBytes` is the size of a body that was built for this request alone. */
  openRequest(ownBytes: number): void {
    this.requests++;
    this.bytes += ownBytes;
  }

  closeRequest(ownBytes: number): void {
    this.requests--;
    this.bytes -= ownBytes;
  }

  /** The copy of the event that all lanes share; undefined when this kind of work has no room for it. */
  hold({ position, bytes }: Taken, event: OutgoingEvent, work: Work): OutgoingEvent | undefined {
    let holding = this.held.get(position);
    if (!holding) {
      if (!this.allowsBytes(work)) return undefined;
      holding = { event, holders: 0 };
      this.held.set(position, holding);
      this.bytes += bytes;
    }
    holding.holders++;
    return holding.event;
  }

  drop({ position, bytes }: Taken): void {
    const holding = this.held.get(position);
    if (holding && --holding.holders > 0) return;
    this.held.delete(position);
    this.bytes -= bytes;
  }

  private allowsBytes(work: Work): boolean {
    return this.bytes < this.maxBytes * ROOM[work];
  }
}
