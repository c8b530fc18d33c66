import type { Taken } from '../../src/store/turns.js';

/**
 * The share of a worker's room up to which each kind of work is let in. Lanes that hang can fill only the lower part,
 * so there is always room for those that answer.
 */
const ROOM = {
  /** A further request for a lane that has had no success in this turn. */
  widenUnproven: 0.25,
  widenSlow: 0.6,
  claimSlow: 0.75,
  widenPrompt: 0.9,
  claimPrompt: 1,
} as const;

export type Work = keyof typeof ROOM;

/** Counts one worker's open requests and the payload bytes that it holds. */
export class Budget {
  requests = 0;
  bytes = 0;
  /** An event that many lanes hold is in memory once, and is counted once. */
  private readonly holders = new Map<number, number>();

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

  /** Counts the event as held, unless that takes room which this kind of work may not have. */
  hold({ position, bytes }: Taken, work: Work): boolean {
    const holders = this.holders.get(position) ?? 0;
    if (holders === 0) {
      if (!this.allowsBytes(work)) return false;
      this.bytes += bytes;
    }
    this.holders.set(position, holders + 1);
    return true;
  }

  drop({ position, bytes }: Taken): void {
    const holders = this.holders.get(position) ?? 0;
    if (holders > 1) this.holders.set(position, holders - 1);
    else if (this.holders.delete(position)) this.bytes -= bytes;
  }

  private allowsBytes(work: Work): boolean {
    return this.bytes < this.maxBytes * ROOM[work];
  }
}
