import { Keyring } from '../domain/keyring.js';
import { type Logger, outageWarner } from '../domain/logger.js';
import { Accounts } from './accounts/accounts.js';
import { AttemptFinder } from './history/attempt-finder.js';
import { Attempts } from './history/attempts.js';
import { Erasure } from './history/erasure.js';
import { Holdings } from './history/holdings.js';
import { Indexes } from './history/indexes.js';
import { RedisHistory } from './history/redis-history.js';
import { Replays } from './history/replays.js';
import { Retention } from './history/retention.js';
import { Shedding } from './history/shedding.js';
import { Upgrade } from './history/upgrade.js';
import { Deliveries } from './lanes/deliveries.js';
import { Overview } from './lanes/overview.js';
import { EventFeed } from './log/event-feed.js';
import { EventFinder } from './log/event-finder.js';
import { EventLog } from './log/event-log.js';
import { EventTypes } from './log/event-types.js';
import { Intake, type IntakeSettings } from './log/intake.js';
import { type Connection, type ConnectionSettings, connect, type Temper } from './redis/connection.js';
import { Jobs } from './redis/jobs.js';
import { logKeys } from './redis/keys.js';
import { MemoryGauge } from './redis/memory.js';
import { openMeta, type StoreMeta } from './redis/meta.js';
import { Scripts } from './redis/scripts.js';
import { Shards } from './redis/shards.js';
import { Signals } from './redis/signals.js';
import { Subscriptions } from './subscriptions/subscriptions.js';

export interface StoreSettings extends ConnectionSettings, IntakeSettings {
  encryptionKeys: Buffer[];
  shards: number | undefined;
  /** Refuses to create a store. */
  existing?: boolean | undefined;
}

interface Parts {
  redis: Connection;
  intakeRedis: Connection;
  scripts: Scripts;
  keyring: Keyring;
  meta: StoreMeta;
  connect(temper: Temper): Promise<Connection>;
  warn(error: unknown): void;
}

/** All that Hooklane keeps in Redis, by kind of record. */
export class Store {
  readonly redis: Connection;
  readonly scripts: Scripts;
  readonly keyring: Keyring;
  readonly jobs: Jobs;
  readonly shards: Shards;
  readonly memory: MemoryGauge;
  readonly signals: Signals;
  readonly log: EventLog;
  readonly feed: EventFeed;
  readonly intake: Intake;
  readonly eventTypes: EventTypes;
  readonly accounts: Accounts;
  readonly subscriptions: Subscriptions;
  readonly deliveries: Deliveries;
  readonly attempts = new Attempts();
  readonly replays: Replays;
  readonly history: RedisHistory;
  readonly indexes: Indexes;
  readonly erasure: Erasure;
  readonly retention: Retention;
  readonly holdings: Holdings;
  readonly shedding: Shedding;
  readonly overview: Overview;
  readonly formatUpgrade: Upgrade;

  static async open(settings: StoreSettings, temper: Exclude<Temper, 'patient'>, logger: Logger): Promise<Store> {
    const warn = outageWarner(logger, 'Redis is not answering as it should');
    const open = (kind: Temper): Promise<Connection> => connect(settings, kind, warn);
    const redis = await open(temper);
    let intakeRedis = redis;
    try {
      const scripts = new Scripts(redis);
      const keyring = new Keyring(settings.encryptionKeys);
      const meta = await openMeta(redis, scripts, keyring, settings);
      // WAIT blocks its connection, which must not hold up other commands.
      if (settings.minReplicas > 0) intakeRedis = await open(temper);
      const store = new Store({ redis, intakeRedis, scripts, keyring, meta, connect: open, warn }, settings);
      await store.jobs.ready();
      await store.memory.start();
      return store;
    } catch (error) {
      redis.disconnect();
      intakeRedis.disconnect();
      throw error;
    }
  }

  private constructor(
    private readonly parts: Parts,
    settings: StoreSettings,
  ) {
    const { redis, intakeRedis, scripts, keyring, meta, warn } = parts;
    this.redis = redis;
    this.scripts = scripts;
    this.keyring = keyring;
    this.jobs = new Jobs(redis, meta.shardCount, warn);
    this.shards = new Shards(meta.shardCount, redis, scripts, this.jobs);
    this.memory = new MemoryGauge(redis);
    this.signals = new Signals(() => this.connectPatiently(), warn);
    this.log = new EventLog(redis, scripts, meta.storeId);
    this.feed = new EventFeed(this.log, this.signals);
    this.indexes = new Indexes(redis, scripts, this.shards, this.log, this.memory);
    this.intake = new Intake(
      intakeRedis === redis ? scripts : new Scripts(intakeRedis),
      this.jobs,
      this.memory,
      settings,
      () => this.indexes.catchUpSoon(),
    );
    this.eventTypes = new EventTypes(redis, scripts);
    this.accounts = new Accounts(this.shards, this.log);
    this.subscriptions = new Subscriptions(this.shards, this.log, keyring, meta.fingerprintKey);
    this.deliveries = new Deliveries(this.shards, this.log);
    this.replays = new Replays(this.jobs);
    const eventFinder = new EventFinder(scripts, this.log);
    this.erasure = new Erasure(redis, scripts, this.log, eventFinder);
    this.history = new RedisHistory(this.log, eventFinder, new AttemptFinder(this.shards, this.indexes), this.erasure);
    this.retention = new Retention(this.shards, this.log, this.memory);
    this.holdings = new Holdings(this.shards);
    this.shedding = new Shedding(this.holdings, this.memory);
    this.formatUpgrade = new Upgrade(redis, scripts, this.shards, this.indexes);
    this.overview = new Overview(this.shards, this.log);
  }

  /** Raises an older store's format. Only the service does, so that a command never stops the processes that run. */
  upgrade(logger: Logger): Promise<void> {
    return this.formatUpgrade.apply(logger);
  }

  /** A further connection, which waits out an outage. The caller closes it. */
  connectPatiently(): Promise<Connection> {
    return this.parts.connect('patient');
  }

  /** Throws unless the log and every shard would take a write. */
  async checkWritable(): Promise<void> {
    const keyspaces = [logKeys, ...this.shards.all.map((shard) => shard.keys)];
    await Promise.all(keyspaces.map((keys) => this.scripts.json('redis/check-writable', keys, {})));
  }

  async close(): Promise<void> {
    this.memory.stop();
    this.signals.close();
    await this.jobs.close();
    this.redis.disconnect();
    this.parts.intakeRedis.disconnect();
  }
}
