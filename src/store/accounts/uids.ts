import { digestOf } from '../../domain/identity.js';
import type { Shards } from '../redis/shards.js';
import { type Account, readAccount } from './account-fields.js';

/** A claim that its account has not taken up in this time was left by a request that failed. */
const CLAIM_MS = 60_000;

/**
 * Finds accounts by uid. Most have their `user_id` for one, which needs no index. Any other is claimed, as
 * `<account's digest> <time>`, in the shard where an account with that `user_id` would lie, so one script sees both
 * kinds of holder. The account may lie in another shard, and so has the last word on what its uid is.
 */
export class Uids {
  constructor(private readonly shards: Shards) {}

  async holderOf(uid: string): Promise<Account | undefined> {
    const key = digestOf(uid);
    const namesake = (await readAccount(this.shards, key))?.account;
    if (namesake?.uid === uid) return namesake;
    const shard = this.shards.ofAccount(key);
    const claim = await shard.redis.hget(shard.keys.key('uids'), key);
    return claim ? this.claimant(claim, uid) : undefined;
  }

  /** Reserves the uid for the account, which is then to be given it. False when it is another's. */
  async claim(uid: string, digest: string): Promise<boolean> {
    const key = digestOf(uid);
    for (let abandoned: string | undefined; ; ) {
      const { claimed, rival } = await this.shards
        .ofAccount(key)
        .run<{ claimed?: true; rival?: string }>('accounts/claim-uid', { key, digest, abandoned });
      if (!rival) return claimed === true;
      if (Date.now() - Number(rival.split(' ')[1]) < CLAIM_MS || (await this.claimant(rival, uid))) return false;
      abandoned = rival;
    }
  }

  /** Frees the uid that the account had. */
  async release({ uid, digest }: Account): Promise<void> {
    if (!uid) return;
    const key = digestOf(uid);
    await this.shards.ofAccount(key).run('accounts/release-uid', { key, digest });
  }

  /** Claims the uid of an imported account. */
  async restore({ uid, userId, digest }: Account): Promise<void> {
    if (uid && uid !== userId) await this.claim(uid, digest);
  }

  private async claimant(claim: string, uid: string): Promise<Account | undefined> {
    const account = (await readAccount(this.shards, claim.split(' ')[0] as string))?.account;
    return account?.uid === uid ? account : undefined;
  }
}
