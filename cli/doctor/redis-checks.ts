import type { Settings } from '../../src/settings/settings.js';
import type { MasterFacts, StoreFacts } from '../../src/store/redis/inspection.js';
import { MEMORY_STEPS } from '../../src/store/redis/memory.js';
import { MIN_REDIS_MAJOR } from '../../src/store/redis/meta.js';
import { memoryUse } from '../output/terminal.js';
import { type Finding, failed, ok, warning } from './finding.js';

const NEARLY_FULL = 0.7;

function checkServer({ version, mode, isReplica, replicas }: MasterFacts, settings: Settings): Finding {
  if (Number.parseInt(version, 10) < MIN_REDIS_MAJOR)
    return failed('server', `Redis is version ${version}. Hooklane needs ${MIN_REDIS_MAJOR}.0 or later.`);
  if (mode !== 'standalone' && settings.redis?.kind !== 'cluster')
    return failed('server', `This is a ${mode} node. Start WEBHOOK_REDIS_URL with redis+${mode}://.`);
  if (isReplica) return failed('server', 'This is a replica. WEBHOOK_REDIS_URL must lead to the master.');
  if (replicas < settings.minReplicas)
    return failed('server', `WEBHOOK_MIN_REPLICAS is ${settings.minReplicas}, and a master has ${replicas}.`);
  return ok('server', `Version ${version}, ${mode}.`);
}

function checkPersistence({ appendOnly, appendFsync, lastWriteFailed }: MasterFacts): Finding {
  const check = 'persistence';
  if (!appendOnly) return failed(check, 'appendonly is off, so a restart loses accepted events. Set appendonly yes.');
  if (lastWriteFailed) return failed(check, "The last write to the append-only file failed. Check Redis's disk.");
  if (appendFsync === 'always') return ok(check, 'appendonly yes, appendfsync always.');
  if (!appendFsync) return warning(check, 'appendonly is on. appendfsync is unknown, because CONFIG is not allowed.');
  const loss = appendFsync === 'everysec' ? 'the last second or two' : 'whatever the system has not yet written';
  return warning(check, `With appendfsync ${appendFsync}, a power cut loses ${loss}. With always it loses nothing.`);
}

function checkEviction({ evictionPolicy: policy }: MasterFacts): Finding {
  if (policy === 'noeviction') return ok('eviction', 'maxmemory-policy noeviction.');
  if (!policy) return warning('eviction', 'Redis does not tell its maxmemory-policy. It must be noeviction.');
  return failed('eviction', `maxmemory-policy ${policy} may evict Hooklane's data. Set it to noeviction.`);
}

function checkMemory({ usedBytes, maxBytes }: MasterFacts): Finding {
  const share = maxBytes > 0 ? usedBytes / maxBytes : 0;
  const use = `${memoryUse(usedBytes, maxBytes)}.`;
  if (share < NEARLY_FULL) return ok('memory', use);
  const advice = `Triggers are refused from ${MEMORY_STEPS.refuseTriggers * 100}%. Raise maxmemory or shorten WEBHOOK_RETENTION.`;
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
