import type { Settings } from '../../src/settings/settings.js';
import type { MasterFacts, StoreFacts } from '../../src/store/redis/inspection.js';
import { MEMORY_STEPS } from '../../src/store/redis/memory.js';
import { evictionRisk, persistenceRisk, unfitness } from '../../src/store/redis/server-facts.js';
import { memoryUse } from '../output/terminal.js';
import { type Finding, failed, ok, warning } from './finding.js';

const NEARLY_FULL = 0.7;

function checkServer(master: MasterFacts, settings: Settings): Finding {
  const { version, mode, isReplica, replicas } = master;
  const fault = unfitness(master, settings.redis?.kind === 'cluster');
  if (fault) return failed('server', fault);
  if (isReplica) return failed('server', 'This is a replica. WEBHOOK_REDIS_URL must lead to the master.');
  if (replicas < settings.minReplicas)
    return failed('server', `WEBHOOK_MIN_REPLICAS is ${settings.minReplicas}, and a master has ${replicas}.`);
  return ok('server', `Version ${version}, ${mode}.`);
}

function checkPersistence(master: MasterFacts): Finding {
  const { appendFsync, lastWriteFailed, replicas } = master;
  const check = 'persistence';
  const risk = persistenceRisk(master);
  // Some hosted servers offer replicas in place of the file.
  if (risk) return (replicas > 0 ? warning : failed)(check, risk);
  if (lastWriteFailed) return failed(check, "The last write to the append-only file failed. Check Redis's disk.");
  if (appendFsync === 'always') return ok(check, 'appendonly yes, appendfsync always.');
  if (!appendFsync) return warning(check, 'appendonly is on. appendfsync is unknown, because CONFIG is not allowed.');
  const loss = appendFsync === 'everysec' ? 'the last second or two' : 'whatever the system has not yet written';
  return warning(check, `With appendfsync ${appendFsync}, a power cut loses ${loss}. With always it loses nothing.`);
}

function checkEviction(master: MasterFacts): Finding {
  if (!master.evictionPolicy)
    return warning('eviction', 'Redis does not tell its maxmemory-policy. It must be noeviction.');
  const risk = evictionRisk(master);
  return risk ? failed('eviction', risk) : ok('eviction', 'maxmemory-policy noeviction.');
}

function checkMemory({ usedBytes, maxBytes }: MasterFacts, { redisMaxMemory }: Settings): Finding {
  const share = maxBytes > 0 ? usedBytes / maxBytes : 0;
  const use = `${memoryUse(usedBytes, maxBytes)}.`;
  if (share < NEARLY_FULL) {
    if ((redisMaxMemory ?? maxBytes) === maxBytes) return ok('memory', use);
    return warning('memory', `${use} WEBHOOK_REDIS_MAXMEMORY does not reach this Redis. Set its own maxmemory.`);
  }
  const advice = `Triggers are refused from ${MEMORY_STEPS.refuseTriggers * 100}%. Raise maxmemory (WEBHOOK_REDIS_MAXMEMORY for the embedded Redis and Compose's) or shorten WEBHOOK_RETENTION.`;
  return (share < MEMORY_STEPS.refuseTriggers ? warning : failed)('memory', `${use} ${advice}`);
}

/** What the masters of a cluster have in common is said once. */
export function checkMasters(masters: MasterFacts[], settings: Settings): Finding[] {
  const findings = [checkServer, checkPersistence, checkEviction, checkMemory].flatMap((check) =>
    masters.map((master) => check(master, settings)),
  );
  return [...new Map(findings.map((finding) => [finding.detail, finding])).values()];
}

export function checkStore(store: StoreFacts | undefined, { shards, encryptionKeys }: Settings): Finding {
  if (!store) return ok('store', 'There is no store yet. The first start creates it.');
  if (!encryptionKeys) return failed('store', 'There is a store, and no WEBHOOK_ENCRYPTION_KEY to open it.');
  if (!store.opens) return failed('store', 'WEBHOOK_ENCRYPTION_KEY lacks a key that the store is sealed with.');
  if (shards !== undefined && shards !== store.shards)
    return failed('store', `WEBHOOK_SHARDS is ${shards}, and the store has ${store.shards}. Unset it.`);
  return ok('store', 'The key opens the store.');
}
