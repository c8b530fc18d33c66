import { SetupError } from '../../domain/errors.js';
import { logKeys } from '../redis/keys.js';
import { FINGERPRINT_CONTEXT, KEY_FIELD_PREFIX } from '../redis/meta.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import { idsOf } from './export.js';

const CHUNK = 200;
/** The second pass picks up what was changed during the first. A third that finds more means an old process. */
const MAX_PASSES = 3;

async function resealChunk({ keyring }: Store, shard: Shard, ids: string[]): Promise<number> {
  const sealed = await Promise.all(ids.map((id) => shard.redis.hget(shard.keys.key('subscription', id), 'callback')));
  const changes = ids.flatMap((id, i) => {
    const from = sealed[i];
    if (!from || from.startsWith(`${keyring.sealingKeyId}.`)) return [];
    return [{ id, from, to: keyring.seal(keyring.open(from, id), id) }];
  });
  if (changes.length > 0) await shard.run('transfer/reseal', { changes });
  return changes.length;
}

async function resealAll(store: Store, onProgress: (count: number) => void): Promise<number> {
  let count = 0;
  for (const shard of store.shards.all) {
    const ids: string[] = [];
    for await (const id of idsOf(shard, 'subscriptions')) {
      if (ids.push(id) < CHUNK) continue;
      count += await resealChunk(store, shard, ids.splice(0));
      onProgress(count);
    }
    count += await resealChunk(store, shard, ids);
  }
  return count;
}

/** Seals everything with the first key while the service runs, then lets it start without the others. */
export async function rekey(store: Store, onProgress: (count: number) => void): Promise<number> {
  let total = 0;
  for (let pass = 1; ; pass++) {
    const count = await resealAll(store, (soFar) => onProgress(total + soFar));
    if (count === 0) break;
    if (pass === MAX_PASSES) {
      throw new SetupError(
        'A process still seals with an older key. Put the new key first in WEBHOOK_ENCRYPTION_KEY everywhere.',
      );
    }
    total += count;
  }

  const { redis, keyring } = store;
  const key = logKeys.key('meta');
  const meta = await redis.hgetall(key);
  const fingerprintKey = keyring.open(meta.fingerprint_key ?? '', FINGERPRINT_CONTEXT);
  await redis.hset(key, 'fingerprint_key', keyring.seal(fingerprintKey, FINGERPRINT_CONTEXT));
  for (const field of Object.keys(meta)) {
    if (field.startsWith(KEY_FIELD_PREFIX) && field !== KEY_FIELD_PREFIX + keyring.sealingKeyId)
      await redis.hdel(key, field);
  }
  return total;
}
