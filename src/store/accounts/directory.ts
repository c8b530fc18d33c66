import { asList } from '../redis/scripts.js';
import type { Shard, Shards } from '../redis/shards.js';
import { type Account, readAccounts, wellFormed } from './account-fields.js';
import type { Uids } from './uids.js';

export interface DirectoryQuery {
  count: number;
  /** The `placeOf` an account, exclusive. */
  after?: string | undefined;
  newestFirst?: boolean | undefined;
  /** Only accounts whose `user_id` or name contains this, in any case. */
  search?: string | undefined;
}

const CHUNK = 500;

function folded(text: string): string {
  // Lower case has a second sigma for the end of a word, where a search may end and the name go on.
  return wellFormed(text).normalize('NFKC').toLowerCase().replaceAll('ς', 'σ');
}

/** What a search looks through. */
export function directoryText(userId: string, name: string | null | undefined): string {
  return folded(name ? `${userId}\n${name}` : userId);
}

/** Sorts by time of creation. */
export function placeOf({ createdAt, digest }: Account): string {
  return String(createdAt).padStart(13, '0') + digest;
}

export function isPlace(text: string): boolean {
  return /^\d{13}[\da-f]{32}$/.test(text);
}

export function digestAt(place: string): string {
  return place.slice(-32);
}

/** The accounts in order of creation. An entry holds the text to search, so a search reads no account that it skips. */
export class Directory {
  private completing: Promise<unknown> | undefined;

  constructor(
    private readonly shards: Shards,
    private readonly uids: Uids,
  ) {}

  async list(query: DirectoryQuery): Promise<Account[]> {
    await this.complete();
    const places = (await Promise.all(this.shards.all.map((shard) => this.placesIn(shard, query)))).flat().sort();
    if (query.newestFirst) places.reverse();
    const digests = places.slice(0, query.count).map(digestAt);
    return readAccounts(this.shards, digests);
  }

  /** Enters the accounts that format 1 or an import wrote. When there are none it costs two commands a shard. */
  async complete(): Promise<void> {
    this.completing ??= Promise.all(this.shards.all.map((shard) => this.completeShard(shard))).finally(() => {
      this.completing = undefined;
    });
    await this.completing;
  }

  private async completeShard(shard: Shard): Promise<void> {
    const { redis, keys } = shard;
    const [accounts, entered] = await Promise.all([
      redis.zcard(keys.key('accounts')),
      redis.zcard(keys.key('directory')),
    ]);
    if (entered >= accounts) return;
    for (let cursor: string | undefined = ''; cursor !== undefined; ) {
      const digests = await shard.idsAfter(keys.key('accounts'), { limit: CHUNK, cursor });
      const found = await readAccounts(this.shards, digests);
      await Promise.all(found.map((account) => this.uids.restore(account)));
      const entries = found.map(({ digest, userId, name, createdAt }) => {
        return { digest, createdAt, text: directoryText(userId, name) };
      });
      await shard.run('accounts/complete-directory', { entries });
      cursor = digests.at(-1);
    }
  }

  private async placesIn(shard: Shard, { count, after, newestFirst, search }: DirectoryQuery): Promise<string[]> {
    const places: string[] = [];
    const text = search && folded(search);
    do {
      const input = { after, newestFirst, text, count: count - places.length };
      const reply = await shard.run<{ places: string[]; reached?: string }>('accounts/read-directory', input);
      places.push(...asList(reply.places));
      after = reply.reached;
    } while (after && places.length < count);
    return places;
  }
}
