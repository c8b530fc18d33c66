import { createHmac } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { notFound, Problem } from '../../domain/errors.js';
import { timeOfPosition } from '../../domain/event.js';
import type { DeactivationReason } from '../../domain/health.js';
import { isSubscriptionId, newId } from '../../domain/identity.js';
import type { Keyring } from '../../domain/keyring.js';
import type { Configuration } from '../../domain/options.js';
import { reselected, routeOf, selectionOf } from '../../domain/selection.js';
import type { Definition, Subscription } from '../../domain/subscription.js';
import type { Account } from '../accounts/accounts.js';
import { readHealth } from '../lanes/health-fields.js';
import type { EventLog } from '../log/event-log.js';
import { asList, asRecord } from '../redis/scripts.js';
import { type Page, type PageRequest, pageOf, type Shard, type Shards } from '../redis/shards.js';
import { Routes } from './routes.js';
import { configurationFields, definitionFields, readDefinition } from './subscription-fields.js';

export interface StoredSubscription extends Subscription {
  shard: Shard;
}

export interface Activation {
  active?: boolean | undefined;
  skipBacklog?: boolean | undefined;
}

export interface Notifying {
  /** Leaves a notice for the notice account. */
  notify?: boolean | undefined;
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

export function ownIdTaken(): Problem {
  return new Problem(409, 'subscription_exists', 'uid is taken: another subscription of the account has it.');
}

function definitionOf({ options, callback, events, channels, metadata, ownId, disabled }: Definition): Definition {
  return { options, callback, events, channels, metadata, ownId, disabled };
}

/** Through JSON, as a stored one has been. */
function areSame(a: object, b: object): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

/** Every lookup takes an account, except the two that serve the admin. */
export class Subscriptions {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
    private readonly keyring: Keyring,
    private readonly fingerprintKey: string,
  ) {}

  /** Creates the subscription, or finds the one with the same `ownId`, or with the same events and URL. */
  async create(
    account: Account,
    definition: Definition,
    { limit, notify }: Notifying & { limit: number },
  ): Promise<{ subscription: StoredSubscription; created: boolean }> {
    const id = newId('sub');
    const reply = await account.shard.run<{ id: string; refusal?: 'limit' | 'erased' }>(
      'subscriptions/create-subscription',
      {
        ...this.stored(id, account, definition),
        route: JSON.stringify(routeOf(account, selectionOf(definition))),
        disabled: definition.disabled,
        digest: account.digest,
        userId: account.userId,
        start: String((await this.log.end()).position),
        limit,
        notify,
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

  async byOwnId(account: Account, ownId: string): Promise<StoredSubscription | undefined> {
    const { shard, digest } = account;
    const id = await shard.redis.hget(shard.keys.key('account_urls', digest), this.fingerprint(account, ['', ownId]));
    return id ? (await this.read(shard, [id]))[0] : undefined;
  }

  async page(
    account: Account,
    request: PageRequest & { newestFirst?: boolean | undefined },
  ): Promise<Page<StoredSubscription>> {
    const { shard, digest } = account;
    const { limit, cursor, newestFirst } = request;
    const key = shard.keys.key('account_subscriptions', digest);
    const ids = await (newestFirst
      ? shard.redis.zrevrangebylex(key, cursor ? `(${cursor}` : '+', '-', 'LIMIT', 0, limit + 1)
      : shard.idsAfter(key, request));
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
    change: (current: Subscription) => Configuration & Partial<Definition>,
    { active, skipBacklog, notify }: Activation & Notifying = {},
  ): Promise<StoredSubscription> {
    for (;;) {
      const current = await this.get(account, id);
      const changed = definitionOf({ ...current, ...change(current) });
      if (active) changed.disabled = false;
      const wantsActive = changed.disabled === current.disabled ? active : !changed.disabled;
      const differs = !areSame(changed, definitionOf(current)) || (wantsActive ?? current.active) !== current.active;
      const { refusal } = await account.shard.run<{ refusal?: 'stale' | 'taken' }>(
        'subscriptions/change-subscription',
        {
          ...this.stored(id, account, changed),
          ...(await this.rerouted(current, changed)),
          version: current.version,
          urlChanged: changed.callback.url !== current.callback.url,
          rateChanged: changed.options.rate_limit !== current.options.rate_limit,
          active: wantsActive,
          restartAt: skipBacklog ? String((await this.log.end()).position) : undefined,
          differs,
          notify,
        },
      );
      if (refusal === 'taken' && changed.ownId) throw ownIdTaken();
      if (refusal === 'taken') {
        throw new Problem(
          409,
          'subscription_exists',
          'url is taken: another subscription has these events and this URL.',
        );
      }
      if (!refusal) return this.get(account, id);
    }
  }

  async delete({ shard, id }: StoredSubscription, { notify }: Notifying = {}): Promise<void> {
    await shard.run('subscriptions/delete-subscription', { id, notify });
  }

  /** The new route, if the change is one of what the subscription selects. */
  private async rerouted(current: StoredSubscription, changed: Definition): Promise<object> {
    const selection = selectionOf(changed);
    if (areSame(selection, selectionOf(current))) return {};
    const routes = new Routes(current.shard);
    const [[found], routed, end] = await Promise.all([
      routes.read([current.id]),
      routes.cursorPosition(),
      this.log.end(),
    ]);
    const route = found?.[1];
    // It has just been deleted, which the script will find.
    if (!route) return {};
    const at = Math.max(end.position, current.selectedAfter);
    return { route: JSON.stringify(reselected(route, selection, { at, routed })), selectedAfter: String(at) };
  }

  private fingerprint({ userId }: Account, identity: string[]): string {
    return createHmac('sha256', this.fingerprintKey)
      .update([userId, ...identity].join('\n'))
      .digest('hex')
      .slice(0, 32);
  }

  private stored(id: string, account: Account, definition: Definition): object {
    const { events, callback, ownId } = definition;
    // No pattern is empty or has a space, so these three kinds of identity never meet.
    const own = ownId ? ['', ownId] : [' ', id];
    const optional = Object.entries(definitionFields(definition));
    return {
      id,
      event: events[0],
      fingerprint: this.fingerprint(account, ownId === undefined ? [events.toSorted().join(' '), callback.url] : own),
      fields: [
        ...configurationFields(id, definition, this.keyring),
        ...optional.filter(([, value]) => value !== undefined).flat(),
      ],
      absent: optional.filter(([, value]) => value === undefined).map(([name]) => name),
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
      ...readDefinition(raw.id, fields, this.keyring),
      shard,
      id: raw.id,
      userId: fields.user_id ?? '',
      event: fields.event ?? '',
      version: Number(fields.version),
      createdAt: Number(fields.created_at),
      updatedAt: Number(fields.updated_at ?? fields.created_at),
      selectedAfter: Number(fields.selected_after ?? 0),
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
