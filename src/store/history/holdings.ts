import { timeOfPosition } from '../../domain/event.js';
import { asList } from '../redis/scripts.js';
import type { Shard, Shards } from '../redis/shards.js';

/** What Redis keeps for one subscription. The sizes are estimates. */
export interface Holding {
  shard: Shard;
  subscriptionId: string;
  userId: string;
  backlog: number;
  backlogBytes: number;
  /** Of the backlog, what is past the retention. */
  overdueBytes: number;
  /** The position of the oldest event that it waits for, or 0. */
  oldest: number;
  attempts: number;
  attemptBytes: number;
}

export interface AccountHolding {
  userId: string;
  backlog: number;
  attempts: number;
  bytes: number;
}

export interface Laggard {
  subscriptionId: string;
  userId: string;
  backlog: number;
  oldestAt: number;
}

/** For the status, only the head of each index is weighed. */
const CANDIDATES = 200;
const IDS_PER_SCRIPT = 100;

/** The holdings of each account, the account with the greatest total first. */
export function byAccount(holdings: Holding[], weigh: (holding: Holding) => number): Holding[][] {
  const accounts = new Map<string, { total: number; holdings: Holding[] }>();
  for (const holding of holdings) {
    const account = accounts.get(holding.userId) ?? { total: 0, holdings: [] };
    accounts.set(holding.userId, account);
    account.total += weigh(holding);
    account.holdings.push(holding);
  }
  return [...accounts.values()]
    .filter(({ total }) => total > 0)
    .sort((a, b) => b.total - a.total)
    .map((account) => account.holdings);
}

export function totalOf(holdings: Holding[], weigh: (holding: Holding) => number): number {
  return holdings.reduce((total, holding) => total + weigh(holding), 0);
}

function largestLogs({ redis, keys }: Shard, count: number): Promise<string[]> {
  return redis.zrevrange(keys.key('attempt_bytes'), 0, count - 1);
}

function headOf({ redis, keys }: Shard, index: 'owed' | 'aging' | 'attempt_logs', count: number): Promise<string[]> {
  return redis.zrange(keys.key(index), 0, count - 1);
}

/** Tells who takes up Redis's memory, from the heads of indexes that are kept anyway. */
export class Holdings {
  constructor(private readonly shards: Shards) {}

  /** Those that hold most. An event that several are owed counts for each. */
  async accounts(count: number): Promise<AccountHolding[]> {
    const holdings = await this.weigh(async (shard) => {
      const heads = (['owed', 'aging', 'attempt_logs'] as const).map((index) => headOf(shard, index, CANDIDATES));
      return (await Promise.all([largestLogs(shard, CANDIDATES), ...heads])).flat();
    });
    const bytesOf = (holding: Holding): number => holding.backlogBytes + holding.attemptBytes;
    return byAccount(holdings, bytesOf)
      .slice(0, count)
      .map((own) => ({
        userId: own[0]?.userId ?? '',
        backlog: totalOf(own, ({ backlog }) => backlog),
        attempts: totalOf(own, ({ attempts }) => attempts),
        bytes: totalOf(own, bytesOf),
      }));
  }

  /** Active subscriptions, by the oldest event that they wait for. */
  async furthestBehind(count: number): Promise<Laggard[]> {
    // The index lags for lanes that are being served, so more are looked at.
    return (await this.weigh((shard) => headOf(shard, 'owed', count + IDS_PER_SCRIPT)))
      .filter(({ oldest }) => oldest > 0)
      .sort((a, b) => a.oldest - b.oldest)
      .slice(0, count)
      .map(({ subscriptionId, userId, backlog, oldest }) => ({
        subscriptionId,
        userId,
        backlog,
        oldestAt: timeOfPosition(oldest),
      }));
  }

  withLargestLogs(count: number): Promise<Holding[]> {
    return this.weigh((shard) => largestLogs(shard, count));
  }

  /** The active subscriptions that are owed events up to the position. */
  overdue(through: number): Promise<Holding[]> {
    return this.weigh(({ redis, keys }) => redis.zrangebyscore(keys.key('owed'), 0, through), through);
  }

  private async weigh(candidates: (shard: Shard) => Promise<string[]>, through = 0): Promise<Holding[]> {
    const holdings: Holding[] = [];
    for (const shard of this.shards.all) {
      const ids = [...new Set(await candidates(shard))];
      for (let offset = 0; offset < ids.length; offset += IDS_PER_SCRIPT) {
        const input = { ids: ids.slice(offset, offset + IDS_PER_SCRIPT), through };
        const { found } = await shard.run<{ found: Omit<Holding, 'shard'>[] }>('history/read-holdings', input);
        for (const holding of asList(found)) holdings.push({ ...holding, shard, oldest: Number(holding.oldest) });
      }
    }
    return holdings;
  }
}
