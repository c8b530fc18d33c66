import { digestOf, newId } from '../../domain/identity.js';
import type { Notice } from '../../domain/notice.js';
import { isoTime } from '../../domain/units.js';
import { positionOfEntry } from '../lanes/entries.js';
import { mastersOf } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import { FORMAT } from '../redis/meta.js';
import { asList, asRecord } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import { Routes } from '../subscriptions/routes.js';
import type { ExportRecord, OwedDelivery } from './records.js';

type Records = AsyncGenerator<ExportRecord>;

const CHUNK = 500;
/** Fields of a subscription that describe its keys in this store, and are made anew on import. */
const LOCAL_FIELDS = ['turn', 'shift', 'holes', 'attempts_trimmed'];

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

async function* attemptsOf(shard: Shard, account: string, id: string): Records {
  type Reply = { records: [number, string][]; from: number; more: boolean };
  for (let from = 0, more = true; more; ) {
    const reply = await shard.run<Reply>('history/read-attempts', { id, forward: true, from, count: CHUNK });
    const items = asList(reply.records).map(([, record]) => record);
    if (items.length > 0) yield { kind: 'attempts', account, id, items };
    [from, more] = [reply.from + CHUNK, reply.more];
  }
}

async function* subscriptionRecords(shard: Shard, id: string, cursor: number): Records {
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
  const start = Math.max(Number(fields.start), cursor);
  for (const name of LOCAL_FIELDS) delete fields[name];
  yield { kind: 'subscription', account, id, fields: { ...fields, start: String(start) }, route, minutes, replays };
  yield* deliveriesOf(shard, account, id, start);
  yield* attemptsOf(shard, account, id);
}

async function* shardRecords(store: Store, shard: Shard, cursor: number): Records {
  const { redis, keys } = shard;
  for await (const accounts of idsUnder(store, keys.key('erased'))) {
    for (const account of accounts)
      yield { kind: 'erased', account, through: (await redis.get(keys.key('erased', account))) ?? '0' };
  }
  for await (const account of idsOf(shard, 'accounts')) {
    const fields = await redis.hgetall(keys.key('account', account));
    if (fields.user_id) yield { kind: 'account', account, fields };
  }
  for await (const id of idsOf(shard, 'subscriptions')) yield* subscriptionRecords(shard, id, cursor);
  for await (const flat of redis.hscanStream(keys.key('notices'))) {
    for (const [id, notice] of Object.entries(asRecord(flat))) {
      yield { kind: 'notice', account: digestOf((JSON.parse(notice) as Notice).userId), id, notice };
    }
  }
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

async function* eventRecords(store: Store, through: number): Records {
  for (let after = 0; ; ) {
    const events = await store.log.read({ after, through, count: CHUNK });
    if (events.length === 0) return;
    for (const { position, serial, type, md5, traceparent = '', audience, payload } of events) {
      const accounts = audience ? JSON.stringify(audience) : '';
      // As a string, so that the payload's own bytes come back.
      yield {
        kind: 'event',
        position: String(position),
        serial,
        type,
        md5,
        traceparent,
        accounts,
        payload: payload.toString(),
      };
      after = position;
    }
  }
}

/** The whole store, a little at a time. Callbacks stay sealed and tokens hashed. */
export async function* exportRecords(store: Store): Records {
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
    for (const shard of shards) yield* shardRecords(store, shard, cursors[shard.index] ?? 0);
    for (const [name, type] of (await store.eventTypes.current()).types)
      yield { kind: 'event_type', name, record: JSON.stringify(type) };
    // Before the events, so that no key is exported whose event is not.
    yield* duplicateGuards(store, 'idempotency');
    yield* duplicateGuards(store, 'recent');
    end = await store.log.end();
    yield* eventRecords(store, end.position);
  }

  let records = 0;
  for await (const record of body()) {
    records++;
    yield record;
  }
  yield { kind: 'end', records, last: String(end.position), serial: end.serial };
}
