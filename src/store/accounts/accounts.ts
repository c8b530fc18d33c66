import { timingSafeEqual } from 'node:crypto';
import { accountDigestOfToken, digestOf, newAccountToken, tokenHash } from '../../domain/identity.js';
import type { EventLog } from '../log/event-log.js';
import type { Page, PageRequest, Shards } from '../redis/shards.js';
import { type Account, type ProfileChanges, profileFields, readAccount, readAccounts } from './account-fields.js';
import { Directory, directoryText } from './directory.js';
import { PortalTokens } from './portal-tokens.js';
import { Uids } from './uids.js';

export type { Account, ProfileChanges };

export interface NewAccount extends ProfileChanges {
  userId: string;
  /** Without one it is `managed`. */
  token?: string;
  /** Refuse when the `user_id` is another account's uid. Otherwise the account then has no uid. */
  needsUid?: boolean;
}

export interface Erasure {
  /** Leave a suspended account as it is. */
  unlessSuspended: boolean;
  /** Write a notice for each subscription. */
  notify: boolean;
}

export class Accounts {
  readonly directory: Directory;
  readonly portalTokens: PortalTokens;
  readonly uids: Uids;

  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
  ) {
    this.uids = new Uids(shards);
    this.directory = new Directory(shards, this.uids);
    this.portalTokens = new PortalTokens(shards);
  }

  /** Undefined when the `user_id` is taken. */
  async create({ userId, token, needsUid, ...profile }: NewAccount): Promise<Account | undefined> {
    const digest = digestOf(userId);
    const origin = token ? ['token_hash', tokenHash(token)] : ['managed', '1'];
    const fields = ['user_id', userId, ...origin, ...profileFields({ email: null, ...profile })];
    const input = { digest, fields, needsUid, text: directoryText(userId, profile.name) };
    const { created } = await this.shards.ofAccount(digest).run<{ created: boolean }>('accounts/create-account', input);
    return created ? this.byDigest(digest) : undefined;
  }

  async byToken(token: string): Promise<Account | undefined> {
    const digest = accountDigestOfToken(token);
    const found = digest ? await readAccount(this.shards, digest) : undefined;
    return found?.tokenHash && timingSafeEqual(Buffer.from(found.tokenHash), Buffer.from(tokenHash(token)))
      ? found.account
      : undefined;
  }

  async byDigest(digest: string): Promise<Account | undefined> {
    return (await readAccount(this.shards, digest))?.account;
  }

  byUserId(userId: string): Promise<Account | undefined> {
    return this.byDigest(digestOf(userId));
  }

  async page(request: PageRequest): Promise<Page<Account>> {
    const { data, next } = await this.shards.page('accounts', request);
    const digests = data.map(({ id }) => id);
    return { data: await readAccounts(this.shards, digests), next };
  }

  countSubscriptions({ shard, digest }: Account): Promise<number> {
    return shard.redis.zcard(shard.keys.key('account_subscriptions', digest));
  }

  /** The account as it then stands, unless it has been erased. A uid must have been claimed. */
  async change({ shard, digest, userId }: Account, changes: ProfileChanges): Promise<Account | undefined> {
    const fields = [...profileFields(changes), 'updated_at', Date.now()];
    const text = changes.name === undefined ? undefined : directoryText(userId, changes.name);
    await shard.run('accounts/change-account', { digest, fields, text });
    return this.byDigest(digest);
  }

  async renewToken({ shard, digest, userId }: Account): Promise<string> {
    const token = newAccountToken(userId);
    await shard.run('accounts/change-account', { digest, fields: ['token_hash', tokenHash(token)] });
    return token;
  }

  /** Marks the account, then its subscriptions. If that is cut short, repeating it finishes the work. */
  async setSuspended({ shard, digest }: Account, suspended: boolean): Promise<void> {
    let step: { suspended?: boolean; after?: string } = { suspended };
    do {
      const { after } = await shard.run<{ after?: string }>('accounts/suspend-account', { digest, ...step });
      step = { after };
    } while (step.after);
  }

  /** The account goes last, so an erasure that is cut short can be repeated with the same token. False if refused. */
  async erase(account: Account, erasure: Erasure): Promise<boolean> {
    const input = { ...erasure, digest: account.digest, logEnd: String((await this.log.end()).position) };
    let reply: { done?: boolean; refused?: boolean };
    do reply = await account.shard.run('accounts/erase-account', input);
    while (reply.done === false);
    if (reply.done) await this.uids.release(account);
    return !reply.refused;
  }
}
