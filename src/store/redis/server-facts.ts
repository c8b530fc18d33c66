// What a Redis server says of itself, and whether Hooklane can work with it.
import { SetupError } from '../../domain/errors.js';
import { type Connection, infoOfMasters } from './connection.js';

export const MIN_REDIS_MAJOR = 7;

export interface ServerFacts {
  version: string;
  /** `standalone`, `cluster` or `sentinel`. */
  mode: string;
  is32Bit: boolean;
  isReplica: boolean;
  replicas: number;
  appendOnly: boolean;
  lastWriteFailed: boolean;
  evictionPolicy: string | undefined;
  usedBytes: number;
  /** 0 when there is no limit. */
  maxBytes: number;
}

/** Reads the fields of INFO. Hosted servers leave some out, and what is not told is not held against them. */
export function factsOf(info: Record<string, string | undefined>): ServerFacts {
  return {
    version: info.redis_version ?? info.valkey_version ?? '0',
    mode: info.redis_mode ?? info.server_mode ?? 'standalone',
    is32Bit: info.arch_bits === '32',
    isReplica: info.role === 'slave',
    replicas: Number(info.connected_slaves ?? 0),
    appendOnly: info.aof_enabled !== '0',
    lastWriteFailed: info.aof_last_write_status === 'err',
    evictionPolicy: info.maxmemory_policy,
    usedBytes: Number(info.used_memory) - Number(info.mem_not_counted_for_evict ?? 0),
    maxBytes: Number(info.maxmemory ?? 0),
  };
}

/** Why Hooklane cannot run on this server, if it cannot. */
export function unfitness({ version, mode, is32Bit }: ServerFacts, asCluster: boolean): string | undefined {
  if (Number.parseInt(version, 10) < MIN_REDIS_MAJOR)
    return `WEBHOOK_REDIS_URL leads to Redis ${version}. Hooklane needs ${MIN_REDIS_MAJOR}.0 or later.`;
  // Lua's %d takes a C long, which a position does not fit there.
  if (is32Bit)
    return 'This Redis is a 32-bit build, whose scripts cannot hold the ids of events. Set WEBHOOK_REDIS_URL to a 64-bit one.';
  if (mode !== 'standalone' && !asCluster)
    return `WEBHOOK_REDIS_URL leads to a ${mode} node. Start it with redis+${mode}://.`;
  return undefined;
}

export function evictionRisk({ evictionPolicy: policy }: ServerFacts): string | undefined {
  if (!policy || policy === 'noeviction') return undefined;
  return `Redis has maxmemory-policy ${policy} and may evict Hooklane's data. Set it to noeviction.`;
}

export function persistenceRisk({ appendOnly, replicas }: ServerFacts): string | undefined {
  if (appendOnly) return undefined;
  if (replicas === 0)
    return 'Redis has no append-only persistence, so a restart loses accepted events. Set appendonly yes.';
  return (
    'Redis has replicas but no append-only file, so accepted events are lost if all its nodes stop at once. ' +
    'With WEBHOOK_MIN_REPLICAS=1, a 202 waits until a replica has the event.'
  );
}

async function factsOfMasters(redis: Connection): Promise<ServerFacts[]> {
  return (await infoOfMasters(redis, 'default')).map(factsOf);
}

export async function checkServers(redis: Connection): Promise<void> {
  for (const facts of await factsOfMasters(redis)) {
    const fault = unfitness(facts, redis.isCluster);
    if (fault) throw new SetupError(fault);
  }
}

/** What in Redis's own settings could lose an accepted event. */
export async function durabilityWarnings(redis: Connection): Promise<string[]> {
  const risks = (await factsOfMasters(redis)).flatMap((facts) => [evictionRisk(facts), persistenceRisk(facts)]);
  return [...new Set(risks)].filter((risk) => risk !== undefined);
}
