import { setTimeout as sleep } from 'node:timers/promises';
import type { EventLog } from '../log/event-log.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { MemoryGauge } from '../redis/memory.js';
import type { Scripts } from '../redis/scripts.js';
import type { Shard, Shards } from '../redis/shards.js';

export interface IndexProgress {
  done: boolean;
  /** From 0 to 1. */
  share: number;
}

const META = logKeys.key('meta');
/** In the log's meta hash until the attempts of format 1 are indexed. */
const ATTEMPTS_FIELD = 'attempts_unindexed';

/** Builds what the writes themselves did not index. Each step is one script, which records how far it came. */
export class Indexes {
  private catchingUp: Promise<unknown> | undefined;
  private asked = false;
  private attemptsIndexed = false;

  constructor(
    private readonly redis: Connection,
    private readonly scripts: Scripts,
    private readonly shards: Shards,
    private readonly log: EventLog,
    private readonly memory: MemoryGauge,
  ) {}

  /** Works until all is indexed, the deadline comes or Redis is too full. */
  async catchUp(deadline = Infinity): Promise<void> {
    if (!(await this.indexEvents(deadline)) || (await this.hasAttempts())) return;
    for (const shard of this.shards.all) {
      if (!(await this.repeat(() => shard.run('history/index-attempts', {}), deadline))) return;
    }
    await this.redis.hdel(META, ATTEMPTS_FIELD);
  }

  /** For an append that has left events unindexed. If this fails, reads stay correct and the workers do it. */
  catchUpSoon(): void {
    this.asked = true;
    this.catchingUp ??= (async () => {
      while (this.asked) {
        this.asked = false;
        await this.indexEvents(Infinity).catch(() => undefined);
      }
      this.catchingUp = undefined;
    })();
  }

  async hasAttempts(): Promise<boolean> {
    this.attemptsIndexed ||= await this.redis
      .hmget(META, 'format', ATTEMPTS_FIELD)
      .then(([format, unindexed]) => format !== '1' && !unindexed);
    return this.attemptsIndexed;
  }

  async progress(): Promise<IndexProgress> {
    const [indexed, serial] = (await this.redis.hmget(META, 'indexed', 'serial')).map(Number);
    const [next] = await this.log.read({ after: indexed ?? 0, count: 1 });
    const eventsLeft = next ? Math.max((serial ?? 0) - next.serial + 1, 0) : 0;
    const events = eventsLeft && Math.min(eventsLeft / (await this.log.length()), 1);
    if (await this.hasAttempts()) return { done: eventsLeft === 0, share: 1 - events };
    const attempts = await Promise.all(this.shards.all.map((shard) => shareOfAttempts(shard)));
    return { done: false, share: (1 - events + attempts.reduce((a, b) => a + b) / attempts.length) / 2 };
  }

  private indexEvents(deadline: number): Promise<boolean> {
    return this.repeat(() => this.scripts.json('log/index-events', logKeys, {}), deadline);
  }

  /** Rests as long as each step took, which leaves half of Redis's time to others. */
  private async repeat(step: () => Promise<{ done: boolean }>, deadline: number): Promise<boolean> {
    while (Date.now() < deadline && !this.memory.exceeds('stopLoggingSuccesses')) {
      const started = performance.now();
      if ((await step()).done) return true;
      await sleep(performance.now() - started);
    }
    return false;
  }
}

async function shareOfAttempts({ redis, keys }: Shard): Promise<number> {
  const place = await redis.hget(keys.key('meta'), 'attempts_indexed');
  if (!place || place === 'all') return place ? 1 : 0;
  const index = keys.key('subscriptions');
  const [passed, all] = await Promise.all([redis.zlexcount(index, '-', `(${place.split(' ')[0]}`), redis.zcard(index)]);
  return all > 0 ? passed / all : 1;
}
