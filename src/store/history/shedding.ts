import { positionBefore } from '../../domain/event.js';
import { MEMORY_STEPS, type MemoryGauge } from '../redis/memory.js';
import { byAccount, type Holding, type Holdings, totalOf } from './holdings.js';

export interface Sheddable {
  attempts?: boolean | undefined;
  deliveries?: boolean | undefined;
}

/** A subscription's latest attempts stay, so that its owner can still see how it is doing. */
const KEPT_ATTEMPTS = 10;
const LARGEST_LOGS = 1000;
/** Shares of `maxmemory`: how far below the threshold shedding aims, and what is too little to lose anything for. */
const HEADROOM = 0.05;
const NEGLIGIBLE = 0.01;
/** What a worker finds overdue at its start may have waited for want of workers, so it gets this long to be sent. */
const GRACE_MS = 60_000;

function spareAttemptBytes({ attempts, attemptBytes }: Holding): number {
  return attempts > KEPT_ATTEMPTS ? (attemptBytes * (attempts - KEPT_ATTEMPTS)) / attempts : 0;
}

/** The amount to which the largest of the totals, given in descending order, must be cut to free so much. */
function levelThatFrees(totals: number[], wanted: number): number {
  let sum = 0;
  for (const [i, total] of totals.entries()) {
    sum += total;
    const level = (sum - wanted) / (i + 1);
    if (level >= (totals[i + 1] ?? 0)) return level;
  }
  return 0;
}

/** Makes room before triggers would be refused, at the cost of the accounts that hold most. */
export class Shedding {
  private readonly startedAt = Date.now();

  constructor(
    private readonly holdings: Holdings,
    private readonly memory: MemoryGauge,
  ) {}

  /** Old attempts go first, then deliveries from before the cutoff. Returns how many deliveries went. */
  async shed(cutoff: number, what: Sheddable): Promise<number> {
    const { usedBytes, maxBytes } = await this.memory.refresh();
    if (!this.memory.exceeds('shed')) return 0;
    let wanted = usedBytes - (MEMORY_STEPS.shed - HEADROOM) * maxBytes;
    if (what.attempts) wanted -= await this.shedAttempts(wanted, maxBytes);
    const isStillFull = wanted > HEADROOM * maxBytes;
    return what.deliveries && isStillFull ? this.shedDeliveries(positionBefore(cutoff), wanted, maxBytes) : 0;
  }

  /** Returns about how many bytes it has freed. */
  private async shedAttempts(wanted: number, maxBytes: number): Promise<number> {
    const logs = await this.holdings.withLargestLogs(LARGEST_LOGS);
    const accounts = byAccount(logs, spareAttemptBytes);
    const totals = accounts.map((own) => totalOf(own, spareAttemptBytes));
    // Where there are more logs than were weighed, the next round finds those that are then the largest.
    const level =
      logs.length < LARGEST_LOGS
        ? levelThatFrees(totals, Math.min(wanted, totalOf(logs, spareAttemptBytes) - NEGLIGIBLE * maxBytes))
        : Math.max(levelThatFrees(totals, wanted), (totals.at(-1) ?? 0) / 2);
    let freed = 0;
    for (const [i, total] of totals.entries()) {
      if (total <= level) break;
      for (const { shard, subscriptionId: id, attempts } of accounts[i] ?? []) {
        const keep = KEPT_ATTEMPTS + Math.floor((Math.max(attempts - KEPT_ATTEMPTS, 0) * level) / total);
        while (!(await shard.run<{ done: boolean }>('history/shed-attempts', { id, keep })).done);
      }
      freed += total - level;
    }
    return freed;
  }

  /** Lanes share events, and one is freed only when none needs it, so an account loses all that is overdue at once. */
  private async shedDeliveries(through: number, wanted: number, maxBytes: number): Promise<number> {
    const sparedThrough = Date.now() - this.startedAt < GRACE_MS ? positionBefore(this.startedAt) : 0;
    const overdue = (await this.holdings.overdue(through)).filter(({ oldest }) => oldest > sparedThrough);
    const bytesOf = ({ overdueBytes }: Holding): number => overdueBytes;
    let left = Math.min(wanted, totalOf(overdue, bytesOf) - NEGLIGIBLE * maxBytes);
    let count = 0;
    for (const own of byAccount(overdue, bytesOf)) {
      if (left <= 0) break;
      for (const { shard, subscriptionId: id } of own) {
        for (let reply = { done: false, count: 0 }; !reply.done; count += reply.count) {
          reply = await shard.run('history/shed-deliveries', { id, through });
        }
      }
      left -= totalOf(own, bytesOf);
    }
    return count;
  }
}
