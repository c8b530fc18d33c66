import { digestOf } from '../../domain/identity.js';
import { newPortalToken, type PortalGrant, readPortalToken } from '../../domain/portal-token.js';
import type { Shards } from '../redis/shards.js';
import { type Account, readAccount } from './account-fields.js';

/** An account's portal tokens: a sorted set of their digests by expiry, which goes with the last of them. */
export class PortalTokens {
  constructor(private readonly shards: Shards) {}

  /** Undefined when the account has been erased. */
  async issue(
    { shard, digest, createdAt }: Account,
    { expiresAt, ...rights }: PortalGrant,
  ): Promise<string | undefined> {
    const token = newPortalToken(digest, rights);
    const input = { digest, createdAt, hash: digestOf(token), expiresAt };
    return (await shard.run<{ added: boolean }>('accounts/add-portal-token', input)).added ? token : undefined;
  }

  async check(token: string): Promise<{ account: Account; portal: PortalGrant } | undefined> {
    const claimed = readPortalToken(token);
    if (!claimed) return undefined;
    const { digest, rights } = claimed;
    const { redis, keys } = this.shards.ofAccount(digest);
    // The token is read second, so one of an erased account never meets the next account with that user_id.
    const [stored, expiry] = await Promise.all([
      readAccount(this.shards, digest),
      redis.zscore(keys.key('portal_tokens', digest), digestOf(token)),
    ]);
    const expiresAt = Number(expiry);
    return stored && expiresAt > Date.now() ? { account: stored.account, portal: { ...rights, expiresAt } } : undefined;
  }

  async end({ shard, digest }: Account, token: string): Promise<void> {
    await shard.redis.zrem(shard.keys.key('portal_tokens', digest), digestOf(token));
  }

  async endAll({ shard, digest }: Account): Promise<void> {
    await shard.redis.unlink(shard.keys.key('portal_tokens', digest));
  }

  /** Those that are still valid, for an export. */
  async dump(digest: string): Promise<[hash: string, expiresAt: number][]> {
    const { redis, keys } = this.shards.ofAccount(digest);
    const flat = await redis.zrangebyscore(keys.key('portal_tokens', digest), Date.now(), '+inf', 'WITHSCORES');
    return flat.flatMap((hash, i) => (i % 2 === 0 ? [[hash, Number(flat[i + 1])] as [string, number]] : []));
  }
}
