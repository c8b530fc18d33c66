import { createHmac } from 'node:crypto';
import { notFound, Problem } from '../../domain/errors.js';
import { timeOfPosition } from '../../domain/event.js';
import type { DeactivationReason } from '../../domain/health.js';
import { isSubscriptionId, newId } from '../../domain/identity.js';
import type { Keyring } from '../../domain/keyring.js';
import type { Configuration } from '../../domain/options.js';
import type { Subscription } from '../../domain/subscription.js';
import type { Account } from '../accounts/accounts.js';
import { readHealth } from '../lanes/health-fields.js';
import type { EventLog } from '../log/event-log.js';
import { asList, asRecord } from '../redis/scripts.js';
import { type Page, type PageRequest, pageOf, type Shard, type Shards } from '../redis/shards.js';
import { configurationFields, readConfiguration } from './subscription-fields.js';

export interface StoredSubscription extends Subscription {
  shard: Shard;
}

export interface Activation {
  active?: boolean | undefined;
  skipBacklog?: boolean | undefined;
}

interface RawSubscription {
  id: string;
  fields: string[];
  backlog: number;
  retrying: number;
  failed: number;
  oldest?: string;
}

const READ_CHUNK = 200;

/** Every lookup takes an account, except the two that serve the admin. */
export class Subscriptions {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
    private readonly keyring: Keyring,
    private readonly fingerprintKey: string,
  ) {}

  /** Creates the subscription, or finds the one with the same event and URL. */
  async create(
    account: Account,
    event: string,
    configuration: Configuration,
    limit: number,
  ): Promise<{ subscription: StoredSubscription; created: boolean }> {
    const id = newId('sub');
    const reply = await account.shard.run<{ id: string; refusal?: 'limit' | 'erased' }>(
      'subscriptions/create-subscription',
      {
        ...this.stored(id, account, event, configuration),
        digest: account.digest,
        userId: account.userId,
        event,
        start: String((await this.log.end()).position),
        limit,
      },
    );
    if (reply.refusal === 'erased') throw notFound('The account has been erased.');
    if (reply.refusal) {
      const detail = `The account has ${limit} subscriptions, which is the limit (WEBHOOK_MAX_SUBSCRIPTIONS). Delete one first.`;
      throw new Problem(409, 'too_many_subscriptions', detail);
    }
    return { subscription: await this.get(account, reply.id), created: reply.id === id };
  }

  async get(account: Account, id: string): Promise<StoredSubscription> {
    const [found] = isSubscriptionId(id) ? await this.read(account.shard, [id]) : [];
    if (found?.userId !== account.userId) throw notFound('This account has no subscription with that id.');
    return found;
  }

  async page(account: Account, request: PageRequest): Promise<Page<StoredSubscription>> {
    const { shard, digest } = account;
    const ids = await shard.idsAfter(shard.keys.key('account_subscriptions', digest), request);
    const { data, next } = pageOf(ids, request.limit, (id) => id);
    return { data: await this.read(shard, data), next };
  }

  async getOfAnyAccount(id: string): Promise<StoredSubscription> {
    const lists = isSubscriptionId(id) ? await Promise.all(this.shards.all.map((shard) => this.read(shard, [id]))) : [];
    const [found] = lists.flat();
    if (!found) throw notFound('There is no subscription with that id.');
    return found;
  }

  async pageOfAllAccounts(index: 'subscriptions' | 'failing', request: PageRequest): Promise<Page<StoredSubscription>> {
    const { data, next } = await this.shards.page(index, request);
    const found = await Promise.all(data.map(({ shard, id }) => this.read(shard, [id])));
    return { data: found.flat(), next };
  }

  /** Applies `change` to the subscription as it stands, again if another change came between. */
  async update(
    account: Account,
    id: string,
    change: (current: Subscription) => Configuration,
    { active, skipBacklog }: Activation = {},
  ): Promise<StoredSubscription> {
    for (;;) {
      const current = await this.get(account, id);
      const changed = change(current);
      const { refusal } = await account.shard.run<{ refusal?: 'stale' | 'taken' }>(
        'subscriptions/change-subscription',
        {
          ...this.stored(id, account, current.event, changed),
          version: current.version,
          urlChanged: changed.callback.url !== current.callback.url,
          active,
          restartAt: skipBacklog ? String((await this.log.end()).position) : undefined,
        },
      );
      if (refusal === 'taken') {
        throw new Problem(409, 'subscription_exists', 'url is taken: another subscription has this event and URL.');
      }
      if (!refusal) return this.get(account, id);
    }
  }

  async delete({ shard, id }: StoredSubscription): Promise<void> {
    await shard.run('subscriptions/delete-subscription', { id });
  }

  private stored(id: string, { userId, erasedThrough }: Account, event: string, configuration: Configuration): object {
    const hmac = createHmac('sha256', this.fingerprintKey).update(`${userId}\n${event}\n${configuration.callback.url}`);
    return {
      id,
      fingerprint: hmac.digest('hex').slice(0, 32),
      fields: configurationFields(id, configuration, this.keyring),
      route: JSON.stringify({ userId, erasedThrough, filter: configuration.options.filter }),
    };
  }

  private async read(shard: Shard, ids: string[]): Promise<StoredSubscription[]> {
    const subscriptions: StoredSubscription[] = [];
    for (let offset = 0; offset < ids.length; offset += READ_CHUNK) {
      const input = { ids: ids.slice(offset, offset + READ_CHUNK) };
      const { found } = await shard.run<{ found: RawSubscription[] }>('subscriptions/read-subscriptions', input);
      subscriptions.push(...asList(found).map((raw) => this.decode(shard, raw)));
    }
    return subscriptions;
  }

  private decode(shard: Shard, raw: RawSubscription): StoredSubscription {
    const fields = asRecord(raw.fields);
    return {
      ...readConfiguration(raw.id, fields, this.keyring),
      shard,
      id: raw.id,
      userId: fields.user_id ?? '',
      event: fields.event ?? '',
      version: Number(fields.version),
      createdAt: Number(fields.created_at),
      start: Number(fields.start),
      active: fields.active === '1',
      deactivatedAt: Number(fields.deactivated_at ?? 0),
      deactivationReason: (fields.deactivation_reason as DeactivationReason | undefined) ?? null,
      health: readHealth(fields),
      lastSuccessAt: Number(fields.last_success_at ?? 0),
      lastFailureAt: Number(fields.last_failure_at ?? 0),
      lastError: fields.last_error ?? null,
      expiredCount: Number(fields.expired_count ?? 0),
      backlog: raw.backlog,
      retryingCount: raw.retrying,
      failedCount: raw.failed,
      oldestWaiting: raw.oldest ? timeOfPosition(Number(raw.oldest)) : undefined,
    };
  }
}
