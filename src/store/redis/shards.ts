import type { Connection } from './connection.js';
import type { Jobs } from './jobs.js';
import { type ShardKeyspace, shardIndexOf, shardKeys } from './keys.js';
import type { Scripts } from './scripts.js';

export interface PageRequest {
  limit: number;
  cursor?: string | undefined;
}

export interface Page<T> {
  data: T[];
  next: string | null;
}

/** A page from up to `limit + 1` items: the extra one shows that more follow. */
export function pageOf<T>(items: T[], limit: number, cursorOf: (item: T) => string): Page<T> {
  const data = items.slice(0, limit);
  const last = data.at(-1);
  return { data, next: items.length > limit && last !== undefined ? cursorOf(last) : null };
}

/** One partition of the accounts, with their subscriptions and lanes. */
export class Shard {
  constructor(
    readonly index: number,
    readonly keys: ShardKeyspace,
    readonly redis: Connection,
    private readonly scripts: Scripts,
    private readonly jobs: Jobs,
  ) {}

  /** Runs a script, and adds the job that it asks for when it has made a lane due. */
  async run<T>(name: string, input: object): Promise<T> {
    const reply = await this.scripts.json<T & { wake?: number }>(name, this.keys, input);
    if (reply.wake) this.jobs.wakeLanes(this.index, reply.wake);
    return reply;
  }

  /** Up to `limit + 1` members of an index of ids, after the cursor. */
  idsAfter(key: string, { limit, cursor }: PageRequest): Promise<string[]> {
    return this.redis.zrangebylex(key, cursor ? `(${cursor}` : '-', '+', 'LIMIT', 0, limit + 1);
  }
}

export class Shards {
  readonly all: Shard[];

  constructor(count: number, redis: Connection, scripts: Scripts, jobs: Jobs) {
    this.all = Array.from(
      { length: count },
      (_, index) => new Shard(index, shardKeys(index, count), redis, scripts, jobs),
    );
  }

  at(index: number): Shard {
    const shard = this.all[index];
    if (!shard) throw new RangeError(`There is no shard ${index}.`);
    return shard;
  }

  ofAccount(digest: string): Shard {
    return this.at(shardIndexOf(digest, this.all.length));
  }

  /** One page of an index that every shard has, merged in id order. */
  async page(
    index: 'accounts' | 'subscriptions' | 'failing',
    request: PageRequest,
  ): Promise<Page<{ shard: Shard; id: string }>> {
    const lists = await Promise.all(
      this.all.map(async (shard) =>
        (await shard.idsAfter(shard.keys.key(index), request)).map((id) => ({ shard, id })),
      ),
    );
    const merged = lists.flat().sort((a, b) => (a.id < b.id ? -1 : 1));
    return pageOf(merged, request.limit, (item) => item.id);
  }
}
