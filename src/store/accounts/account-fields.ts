import type { Viewer } from '../../domain/event.js';
import type { Metadata } from '../../domain/metadata.js';
import type { Shard, Shards } from '../redis/shards.js';

/** What can be said of an account, and changed. */
export interface Profile {
  email: string | null;
  name: string | null;
  metadata: Metadata;
  /** Its name in the Svix API, which is the `user_id` until it is changed. */
  uid: string | null;
  /** The Svix API's rate limit for the account's endpoints. */
  throttleRate: number | null;
  /** It was made through the Svix API, so its receivers expect what Svix sends. */
  isApplication: boolean;
}

export type ProfileChanges = { [Name in keyof Profile]?: Profile[Name] | undefined };

export interface Account extends Viewer, Profile {
  /** Stands for the `user_id` in keys. */
  digest: string;
  shard: Shard;
  createdAt: number;
  updatedAt: number;
  suspended: boolean;
  /** It was created with a manage or admin token, not by registering. */
  managed: boolean;
}

export interface StoredAccount {
  account: Account;
  tokenHash: string | undefined;
}

/** Redis's JSON decoder refuses half a surrogate pair. */
export function wellFormed(text: string): string {
  return Buffer.from(text).toString();
}

/** The fields of the account's hash that the changes set, as a flat list. */
export function profileFields({ email, name, metadata, uid, throttleRate, isApplication }: ProfileChanges): string[] {
  const fields = {
    email,
    name,
    metadata: metadata && JSON.stringify(metadata),
    uid,
    throttle_rate: throttleRate,
    application: isApplication,
  };
  return Object.entries(fields).flatMap(([field, value]) =>
    value === undefined ? [] : [field, wellFormed(String(value ?? ''))],
  );
}

export async function readAccount(shards: Shards, digest: string): Promise<StoredAccount | undefined> {
  const shard = shards.ofAccount(digest);
  const fields = await shard.redis.hgetall(shard.keys.key('account', digest));
  if (!fields.user_id) return undefined;
  const account = {
    digest,
    shard,
    userId: fields.user_id,
    email: fields.email || null,
    name: fields.name || null,
    metadata: fields.metadata ? JSON.parse(fields.metadata) : {},
    uid: (fields.uid ?? fields.user_id) || null,
    throttleRate: Number(fields.throttle_rate) || null,
    isApplication: fields.application === 'true',
    createdAt: Number(fields.created_at),
    updatedAt: Number(fields.updated_at ?? fields.created_at),
    erasedThrough: Number(fields.erased_through),
    suspended: fields.suspended === '1',
    managed: fields.managed === '1',
  };
  return { account, tokenHash: fields.token_hash };
}

/** Those of the accounts that exist. */
export async function readAccounts(shards: Shards, digests: string[]): Promise<Account[]> {
  const found = await Promise.all(digests.map((digest) => readAccount(shards, digest)));
  return found.flatMap((stored) => stored?.account ?? []);
}
