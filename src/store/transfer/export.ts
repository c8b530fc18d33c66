import type { StoredAttempt } from '../../domain/attempt.js';
import { encodeAttempt } from '../../domain/attempt-record.js';
import type { AttemptLog, History } from '../../domain/history.js';
import { digestOf, newId } from '../../domain/identity.js';
import { isoTime } from '../../domain/units.js';
import { Notices } from '../accounts/notices.js';
import { positionOfEntry } from '../lanes/entries.js';
import { mastersOf } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import { FORMAT } from '../redis/meta.js';
import { asList } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import { Routes } from '../subscriptions/routes.js';
import { eventRecordOf } from './event-record.js';
import type { ExportRecord, OwedDelivery } from './records.js';

export interface ExportSource {
  store: Store;
  /** Of both stores, where there is an archive. */
  history: History;
}

type Records = AsyncGenerator<ExportRecord>;

const CHUNK = 500;
/** Fields of a subscription that describe its keys in this store, and are made anew on import. */
const LOCAL_FIELDS = ['turn', 'shift', 'holes', 'ahead', 'archived'];

export async function* idsOf(shard: Shard, index: 'accounts' | 'subscriptions'): AsyncGenerator<string> {
  for (let cursor: string | undefined = ''; cursor !== undefined; ) {
    const ids = await shard.idsAfter(shard.keys.key(index), { limit: CHUNK, cursor });
    yield* ids;
    cursor = ids.at(-1);
  }
}

/** The ids of the keys that start with the prefix. */
async function* idsUnder(store: Store, prefix: string): AsyncGenerator<string[]> {
  for (const master of mastersOf(store.redis)) {
    for await (const keys of master.scanStream({ match: `${prefix}*`, count: 2000 })) {
      yield (keys as string[]).map((key) => key.slice(prefix.length));
    }
  }
}

/** Each stretch of positions is read in one script, so a delivery that a worker is moving about is never missed. */
async function* deliveriesOf(shard: Shard, account: string, id: string, through: number): Records {
  for (let after = 0; ; ) {
    const { found } = await shard.run<{ found: OwedDelivery[] }>('lanes/list-deliveries', {
      id,
      after: String(after),
      count: CHUNK,
    });
    const items = asList(found).filter(({ entry }) => positionOfEntry(entry) <= through);
    if (items.length > 0) yield { kind: 'deliveries', account, id, items };
    if (items.length < CHUNK) return;
    after = positionOfEntry((items.at(-1) as OwedDelivery).entry);
  }
}

async function* attemptsOf(history: History, account: string, log: AttemptLog): Records {
  for (let after: number | undefined = -1; after !== undefined; ) {
    const attempts: StoredAttempt[] = await history.attempts({ ...log, after, count: CHUNK, oldestFirst: true });
    const runs: { from: number; items: string[] }[] = [];
    for (const attempt of attempts) {
      const run = runs.at(-1);
      if (run && attempt.sequence === run.from + run.items.length) run.items.push(encodeAttempt(attempt));
      else runs.push({ from: attempt.sequence, items: [encodeAttempt(attempt)] });
    }
    for (const run of runs) yield { kind: 'attempts', account, id: log.subscriptionId, ...run };
    after = attempts[CHUNK - 1]?.sequence;
  }
}

async function* subscriptionRecords(history: History, shard: Shard, id: string, cursor: number): Records {
  const { redis, keys } = shard;
  const fields = await redis.hgetall(keys.key('subscription', id));
  const [route, minutes, replays] = await Promise.all([
    redis.hget(keys.key('routes', fields.event), id),
    redis.lrange(keys.key('minutes', id), 0, -1),
    redis.hvals(keys.key('replays', id)),
  ]);
  const { account } = fields;
  if (!account || !route) return;
  // The lane is exported up to its shard's cursor. The new store's fan-out owes it everything after that.
  const start = Math.max(Number(fields.start), Number(fields.ahead ?? 0), cursor);
  for (const name of LOCAL_FIELDS) delete fields[name];
  yield { kind: 'subscription', account, id, fields: { ...fields, start: String(start) }, route, minutes, replays };
  yield* deliveriesOf(shard, account, id, start);
  yield* attemptsOf(history, account, { subscriptionId: id, userId: fields.user_id ?? '' });
}

async function* shardRecords({ store, history }: ExportSource, shard: Shard, cursor: number): Records {
  const { redis, keys } = shard;
  for await (const accounts of idsUnder(store, keys.key('erased'))) {
    for (const account of accounts)
      yield { kind: 'erased', account, through: (await redis.get(keys.key('erased', account))) ?? '0' };
  }
  for await (const account of idsOf(shard, 'accounts')) {
    const fields = await redis.hgetall(keys.key('account', account));
    const tokens = await store.accounts.portalTokens.dump(account);
    if (fields.user_id) yield { kind: 'account', account, fields, ...(tokens.length > 0 && { portal_tokens: tokens }) };
  }
  for await (const id of idsOf(shard, 'subscriptions')) yield* subscriptionRecords(history, shard, id, cursor);
  for await (const notice of new Notices(shard).all())
    yield { kind: 'notice', account: digestOf(notice.userId), id: notice.id, notice: JSON.stringify(notice) };
}

async function* duplicateGuards(store: Store, kind: 'idempotency' | 'recent'): Records {
  for await (const digests of idsUnder(store, logKeys.key(kind))) {
    yield* (
      await Promise.all(
        digests.map(async (digest) => {
          const key = logKeys.key(kind, digest);
          const [value, expiresAt] = await Promise.all([store.redis.get(key), store.redis.pexpiretime(key)]);
          return value && expiresAt > 0 ? [{ kind, digest, value, expires_at: expiresAt }] : [];
        }),
      )
    ).flat();
  }
}

async function* eventRecords(history: History, through: number): Records {
  for (let after = 0; ; ) {
    const events = await history.events({ after, through, count: CHUNK });
    if (events.length === 0) return;
    for (const event of events) {
      yield eventRecordOf(event);
      after = event.position;
    }
  }
}

/** The whole store, a little at a time. Callbacks stay sealed and tokens hashed. */
export async function* exportRecords(source: ExportSource): Records {
  const { store, history } = source;
  const shards = store.shards.all;
  const cursors = await Promise.all(shards.map((shard) => new Routes(shard).cursorPosition()));
  const minutes = await Promise.all(shards.map(({ redis, keys }) => redis.lrange(keys.key('shard_minutes'), 0, -1)));
  const fingerprintKey = (await store.redis.hget(logKeys.key('meta'), 'fingerprint_key')) ?? '';
  const header = { format: FORMAT, id: newId('exp'), time: isoTime(Date.now()), fingerprint_key: fingerprintKey };

  let end = { position: 0, serial: 0 };

  async function* body(): Records {
    yield {
      kind: 'hooklane',
      ...header,
      store_id: store.log.storeId,
      cursor: String(Math.min(...cursors)),
      minutes: minutes.flat().sort().slice(-1440),
    };
    for (const shard of shards) yield* shardRecords(source, shard, cursors[shard.index] ?? 0);
    for (const [name, type] of (await store.eventTypes.current()).types)
      yield { kind: 'event_type', name, record: JSON.stringify(type) };
    // Before the events, so that no key is exported whose event is not.
    yield* duplicateGuards(store, 'idempotency');
    yield* duplicateGuards(store, 'recent');
    end = await store.log.end();
    yield* eventRecords(history, end.position);
  }

  let records = 0;
  for await (const record of body()) {
    records++;
    yield record;
  }
  yield { kind: 'end', records, last: String(end.position), serial: end.serial };
}
