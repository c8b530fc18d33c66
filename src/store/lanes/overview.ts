import { timeOfPosition } from '../../domain/event.js';
import { decodeMinutes, type Minute } from '../history/attempts.js';
import type { EventLog } from '../log/event-log.js';
import { asList } from '../redis/scripts.js';
import type { Shards } from '../redis/shards.js';

export interface ShardOverview {
  accounts: number;
  subscriptions: number;
  failing: number;
  backlog: number;
  /** Events that the fan-out has yet to pass. */
  unrouted: number;
  /** The time of the oldest event that is unrouted or owed to an active subscription. */
  oldestWaiting: number | undefined;
  minutes: Minute[];
}

type Reply = Pick<ShardOverview, 'accounts' | 'subscriptions' | 'failing' | 'backlog'> & {
  cursor: string;
  oldest?: string;
  minutes: string[];
};

/** Totals for operators, read from counters and indexes. */
export class Overview {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
  ) {}

  /** With the attempts of each of the last `minutes` minutes. */
  ofShards(minutes: number): Promise<ShardOverview[]> {
    return Promise.all(
      this.shards.all.map(async (shard) => {
        const { cursor, oldest, minutes: lines, ...counts } = await shard.run<Reply>('lanes/overview', { minutes });
        const [next] = await this.log.read({ after: Number(cursor), count: 1 });
        const position = Math.min(Number(oldest ?? Infinity), next?.position ?? Infinity);
        return {
          ...counts,
          unrouted: next ? (await this.log.end()).serial - next.serial + 1 : 0,
          oldestWaiting: position < Infinity ? timeOfPosition(position) : undefined,
          minutes: decodeMinutes(asList(lines), Date.now() - minutes * 60_000),
        };
      }),
    );
  }
}

export function totalOf(shards: ShardOverview[]): ShardOverview {
  const sum = (name: 'accounts' | 'subscriptions' | 'failing' | 'backlog'): number =>
    shards.reduce((total, shard) => total + shard[name], 0);
  const waiting = shards.flatMap((shard) => shard.oldestWaiting ?? []);
  return {
    accounts: sum('accounts'),
    subscriptions: sum('subscriptions'),
    failing: sum('failing'),
    backlog: sum('backlog'),
    // Every shard reads the same log, so the slowest one counts.
    unrouted: Math.max(...shards.map((shard) => shard.unrouted)),
    oldestWaiting: waiting.length > 0 ? Math.min(...waiting) : undefined,
    minutes: shards.flatMap((shard) => shard.minutes),
  };
}
