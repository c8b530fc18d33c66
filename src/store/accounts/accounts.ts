import { timingSafeEqual } from 'node:crypto';
import type { Viewer } from '../../domain/event.js';
import { accountDigestOfToken, digestOf, newAccountToken, tokenHash } from '../../domain/identity.js';
import type { EventLog } from '../log/event-log.js';
import type { Page, PageRequest, Shard, Shards } from '../redis/shards.js';

export interface Account extends Viewer {
  /** Stands for the `user_id` in keys. */
  digest: string;
  shard: Shard;
  email: string | null;
  createdAt: number;
}

export class Accounts {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
  ) {}

  /** The new account's token, or undefined when the `user_id` is taken. */
  async create(userId: string, email: string | null): Promise<string | undefined> {
    const digest = digestOf(userId);
    const token = newAccountToken(userId);
    const input = { digest, userId, email: email ?? '', tokenHash: tokenHash(token) };
    const { created } = await this.shards.ofAccount(digest).run<{ created: boolean }>('accounts/create-account', input);
    return created ? token : undefined;
  }

  async byToken(token: string): Promise<Account | undefined> {
    const digest = accountDigestOfToken(token);
    const found = digest ? await this.read(digest) : undefined;
    return found && timingSafeEqual(Buffer.from(found.tokenHash), Buffer.from(tokenHash(token)))
      ? found.account
      : undefined;
  }

  async byUserId(userId: string): Promise<Account | undefined> {
    return (await this.read(digestOf(userId)))?.account;
  }

  async page(request: PageRequest): Promise<Page<Account>> {
    const { data, next } = await this.shards.page('accounts', request);
    const found = await Promise.all(data.map(({ id }) => this.read(id)));
    return { data: found.flatMap((item) => item?.account ?? []), next };
  }

  countSubscriptions({ shard, digest }: Account): Promise<number> {
    return shard.redis.zcard(shard.keys.key('account_subscriptions', digest));
  }

  async setEmail({ shard, digest }: Account, email: string | null): Promise<void> {
    await shard.run('accounts/change-account', { digest, field: 'email', value: email ?? '' });
  }

  async renewToken({ shard, digest, userId }: Account): Promise<string> {
    const token = newAccountToken(userId);
    await shard.run('accounts/change-account', { digest, field: 'token_hash', value: tokenHash(token) });
    return token;
  }

  /** The account goes last, so an erasure that is cut short can be repeated with the same token. */
  async erase({ shard, digest }: Account): Promise<void> {
    const input = { digest, logEnd: String((await this.log.end()).position) };
    while (!(await shard.run<{ done: boolean }>('accounts/erase-account', input)).done);
  }

  private async read(digest: string): Promise<{ account: Account; tokenHash: string } | undefined> {
    const shard = this.shards.ofAccount(digest);
    const fields = await shard.redis.hgetall(shard.keys.key('account', digest));
    if (!fields.user_id || !fields.token_hash) return undefined;
    const account = {
      digest,
      shard,
      userId: fields.user_id,
      email: fields.email || null,
      createdAt: Number(fields.created_at),
      erasedThrough: Number(fields.erased_through),
    };
    return { account, tokenHash: fields.token_hash };
  }
}
