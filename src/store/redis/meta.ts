import { randomBytes } from 'node:crypto';
import { SetupError } from '../../domain/errors.js';
import { newStoreId } from '../../domain/identity.js';
import type { Keyring } from '../../domain/keyring.js';
import type { Connection } from './connection.js';
import { logKeys } from './keys.js';
import { asRecord, type Scripts } from './scripts.js';
import { checkServers } from './server-facts.js';

export const FORMAT = 2;
export const FINGERPRINT_CONTEXT = 'fingerprint key';
/** Fields of the log's meta hash that name an encryption key under which something may be sealed. */
export const KEY_FIELD_PREFIX = 'key:';

export interface StoreMeta {
  storeId: string;
  shardCount: number;
  /** Keys the digests by which a repeated subscription is found, so that they give no URL away. */
  fingerprintKey: string;
}

export function checkFormat(format: number, what: string): void {
  if (format <= FORMAT) return;
  throw new SetupError(
    `${what} has format ${format}, and this release reads up to format ${FORMAT}. Upgrade Hooklane.`,
  );
}

/** Creates the store if there is none, and checks that this release and these settings may use it. */
export async function openMeta(
  redis: Connection,
  scripts: Scripts,
  keyring: Keyring,
  { shards, existing }: { shards?: number | undefined; existing?: boolean | undefined },
): Promise<StoreMeta> {
  await checkServers(redis);
  if (existing && !(await redis.hexists(logKeys.key('meta'), 'format'))) {
    throw new SetupError('There is no store in this Redis database. Check WEBHOOK_REDIS_URL, and its database number.');
  }
  const { fields } = await scripts.json<{ fields: string[] }>('redis/open-store', logKeys, {
    format: FORMAT,
    id: newStoreId(),
    shards: shards ?? 1,
    fingerprintKey: keyring.seal(randomBytes(32).toString('base64'), FINGERPRINT_CONTEXT),
    keyField: KEY_FIELD_PREFIX + keyring.sealingKeyId,
  });
  const meta = asRecord(fields);
  checkFormat(Number(meta.format), 'The store in Redis');

  const shardCount = Number(meta.shards);
  if (shards !== undefined && shards !== shardCount) {
    throw new SetupError(
      `WEBHOOK_SHARDS is ${shards}, but the store was created with ${shardCount}. ` +
        'Unset it, or move the data to a new store with `hooklane export` and `hooklane import`.',
    );
  }
  const keyFields = Object.keys(meta).filter((field) => field.startsWith(KEY_FIELD_PREFIX));
  if (!keyFields.every((field) => keyring.holds(field.slice(KEY_FIELD_PREFIX.length)))) {
    throw new SetupError(
      'WEBHOOK_ENCRYPTION_KEY is not the key that this store is sealed with. Set the right one. ' +
        'To change keys, list both as "new,old" and run `hooklane rekey`.',
    );
  }
  const ownField = KEY_FIELD_PREFIX + keyring.sealingKeyId;
  if (!keyFields.includes(ownField)) await redis.hset(logKeys.key('meta'), ownField, Date.now());
  return {
    storeId: meta.id ?? '',
    shardCount,
    fingerprintKey: keyring.open(meta.fingerprint_key ?? '', FINGERPRINT_CONTEXT),
  };
}
