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
    return this.requests < this.maxRequests * ROOM[work] && this.bytes < this.maxBytes * ROOM[work];
  }

  hold({ position, bytes }: Taken): void {
    const holders = this.holders.get(position) ?? 0;
    this.holders.set(position, holders + 1);
    if (holders === 0) this.bytes += bytes;
  }

  drop({ position, bytes }: Taken): void {
    const holders = this.holders.get(position) ?? 0;
    if (holders > 1) this.holders.set(position, holders - 1);
    else if (this.holders.delete(position)) this.bytes -= bytes;
  }
}
