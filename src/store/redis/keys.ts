import slotOf from 'cluster-key-slot';
import { ACCOUNT_KEYS } from '../accounts/keys.js';
import { HISTORY_INDEX_KEYS, HISTORY_KEYS } from '../history/keys.js';
import { LANE_INDEX_KEYS, LANE_KEYS } from '../lanes/keys.js';
import { LOG_KEYS } from '../log/keys.js';
import { SUBSCRIPTION_KEYS } from '../subscriptions/keys.js';

/** They all go when the subscription is deleted. */
const KEYS_OF_SUBSCRIPTION = { ...LANE_KEYS, ...HISTORY_KEYS } as const;

/**
 * Each part of the store names its keys in its own keys.ts. A name that ends in a colon takes an id. Scripts get the
 * same names as functions: `pending_key(id)`, `due_key()`.
 */
const SHARD_KEYS = {
  meta: 'meta',
  ...ACCOUNT_KEYS,
  ...SUBSCRIPTION_KEYS,
  ...KEYS_OF_SUBSCRIPTION,
  ...LANE_INDEX_KEYS,
  ...HISTORY_INDEX_KEYS,
} as const;

/** Format 1 had queues of its own: see history/format-1.ts. */
export const JOBS_PREFIX = 'hl:{jobs}:2';
export const RATE_LIMIT_PREFIX = 'hl:rate:';
export const CHANNELS = { log: 'hl:log', turns: 'hl:turns', erased: 'hl:erased' } as const;

const SLOTS = 16_384;

/** The keys under one hash tag. One script touches one keyspace. */
export class Keyspace<Name extends string> {
  constructor(
    private readonly prefix: string,
    private readonly names: Record<Name | 'meta', string>,
  ) {}

  key(name: Name | 'meta', id = ''): string {
    return this.prefix + this.names[name] + id;
  }

  /**
   * The keys that every script declares. The second never exists, so while the slot is moving Redis Cluster answers
   * TRYAGAIN before the script starts, and no script ever sees half of the keys that it derives.
   */
  get scriptKeys(): [string, string] {
    return [this.key('meta'), `${this.prefix}never`];
  }
}

export type ShardKeyspace = Keyspace<keyof typeof SHARD_KEYS>;

export const logKeys = new Keyspace('hl:{log}:', LOG_KEYS);

/** Shard `index` gets the first tag that hashes to the middle of its share of the slots, so shards spread evenly. */
export function shardKeys(index: number, count: number): ShardKeyspace {
  for (let salt = 0; ; salt++) {
    const tag = `s${index}.${salt}`;
    if (Math.abs((slotOf(tag) / SLOTS) * count - index - 0.5) < 0.1) return new Keyspace(`hl:{${tag}}:`, SHARD_KEYS);
  }
}

export function shardIndexOf(accountDigest: string, count: number): number {
  return Number.parseInt(accountDigest.slice(0, 8), 16) % count;
}

/** Lua definitions of the key names that the script uses. */
export function luaKeyNames(script: string): string {
  const functions = Object.entries({ ...LOG_KEYS, ...SHARD_KEYS })
    .filter(([name]) => new RegExp(`\\b${name}_key\\(`).test(script))
    .map(
      ([name, key]) =>
        `local function ${name}_key(id) return PREFIX .. '${key}'${key.endsWith(':') ? ' .. id' : ''} end`,
    );
  const laneKeys = Object.values(KEYS_OF_SUBSCRIPTION).map((key) => `PREFIX .. '${key}' .. id`);
  return [
    `local PREFIX = string.sub(KEYS[1], 1, -${LOG_KEYS.meta.length + 1})`,
    `local LOG_CHANNEL, TURNS_CHANNEL = '${CHANNELS.log}', '${CHANNELS.turns}'`,
    `local function keys_of_lane(id) return ${laneKeys.join(', ')} end`,
    ...functions,
  ].join('\n');
}
