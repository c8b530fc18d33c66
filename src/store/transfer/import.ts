import { SetupError } from '../../domain/errors.js';
import type { Keyring } from '../../domain/keyring.js';
import { logKeys } from '../redis/keys.js';
import { checkFormat, FINGERPRINT_CONTEXT } from '../redis/meta.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import type { ExportRecord, Header, LogRecord, ShardRecord, Trailer } from './records.js';

/** What one script is given. */
const MAX_RECORDS = 200;
const MAX_BYTES = 256 * 1024;

/** In the log's meta hash: the id of the export that is being imported. */
const IMPORT_FIELD = 'importing';

const SHARD_KINDS = new Set(['account', 'erased', 'subscription', 'deliveries', 'attempts', 'notice']);
const LOG_KINDS = new Set(['event_type', 'idempotency', 'recent', 'event']);

function resealed(keyring: Keyring, sealed: string, context: string): string {
  try {
    return keyring.seal(keyring.open(sealed, context), context);
  } catch {
    throw new SetupError(
      'WEBHOOK_ENCRYPTION_KEY does not open this export. It needs the key of the store that was exported.',
    );
  }
}

/** Checks the first record without touching Redis, where opening a store with a wrong key would create one. */
export function readHeader(record: ExportRecord, keyring: Keyring): Header {
  if (record.kind !== 'hooklane') throw new SetupError('This is not a file that `hooklane export` wrote.');
  checkFormat(record.format, 'The export');
  return { ...record, fingerprint_key: resealed(keyring, record.fingerprint_key, FINGERPRINT_CONTEXT) };
}

export async function requireNoImport({ redis }: Pick<Store, 'redis'>): Promise<void> {
  if (!(await redis.hexists(logKeys.key('meta'), IMPORT_FIELD))) return;
  throw new SetupError('An import into this store has not finished. Wait for it, or run `hooklane import` again.');
}

/**
 * Writes an export into an empty store. Until its last line is in, the store is marked and the service will not
 * start on it. Every write can be repeated, so an import that was cut short is finished by running it again.
 */
export class Import {
  private finished = false;
  /** The header is the first. */
  private count = 1;
  private waiting: (ShardRecord | LogRecord)[] = [];
  private waitingBytes = 0;

  constructor(private readonly store: Store) {}

  async begin(header: Header): Promise<void> {
    const { redis, shards } = this.store;
    await this.requireEmpty(header);
    await redis.hset(
      logKeys.key('meta'),
      IMPORT_FIELD,
      header.id,
      'id',
      header.store_id,
      'fingerprint_key',
      header.fingerprint_key,
    );
    for (const shard of shards.all) {
      await this.write(shard, [
        { kind: 'shard', cursor: header.cursor, minutes: shard.index === 0 ? header.minutes : [] },
      ]);
    }
  }

  async add(record: ExportRecord, bytes: number): Promise<void> {
    if (this.finished) throw new SetupError('The export goes on after its last record.');
    if (record.kind === 'end') await this.finish(record);
    else if (SHARD_KINDS.has(record.kind) || LOG_KINDS.has(record.kind)) {
      this.waiting.push(record as ShardRecord | LogRecord);
      this.waitingBytes += bytes;
      if (this.waiting.length >= MAX_RECORDS || this.waitingBytes >= MAX_BYTES) await this.flush();
    } else throw new SetupError(`The export has a record of the unknown kind ${JSON.stringify(record.kind)}.`);
    this.count++;
  }

  requireFinished(): void {
    if (!this.finished) throw new SetupError('The export is cut short. Run the import again with the whole file.');
  }

  private async requireEmpty(header: Header): Promise<void> {
    const { redis, log, accounts, jobs } = this.store;
    if (await jobs.countWorkers())
      throw new SetupError('Workers are connected to this Redis. Stop Hooklane for the import.');
    if ((await redis.hget(logKeys.key('meta'), IMPORT_FIELD)) === header.id) return;
    if (
      (await log.end()).serial > 0 ||
      (await log.length()) > 0 ||
      (await accounts.page({ limit: 1 })).data.length > 0
    ) {
      throw new SetupError('The store has accounts or events. Import needs an empty Redis or data folder.');
    }
  }

  private async finish({ records, last, serial }: Trailer): Promise<void> {
    if (records !== this.count)
      throw new SetupError(`The export should have ${records} records, and has ${this.count}.`);
    await this.flush();
    await this.store.redis.hset(logKeys.key('meta'), 'last', last, 'serial', serial);
    await this.store.redis.hdel(logKeys.key('meta'), IMPORT_FIELD);
    this.finished = true;
  }

  private async flush(): Promise<void> {
    const forLog: LogRecord[] = [];
    const byShard = new Map<Shard, ShardRecord[]>();
    for (const record of this.waiting) {
      if (!('account' in record)) {
        forLog.push(record);
        continue;
      }
      if (record.kind === 'subscription')
        record.fields.callback = resealed(this.store.keyring, record.fields.callback ?? '', record.id);
      const shard = this.store.shards.ofAccount(record.account);
      byShard.set(shard, [...(byShard.get(shard) ?? []), record]);
    }
    this.waiting = [];
    this.waitingBytes = 0;
    await Promise.all([...byShard].map(([shard, records]) => this.write(shard, records)));
    if (forLog.length > 0) await this.store.scripts.json('transfer/import-log', logKeys, { records: forLog });
  }

  /** Past `Shard.run`, which would add jobs: the workers' first sweep wakes what is due. */
  private write(shard: Shard, records: object[]): Promise<unknown> {
    return this.store.scripts.json('transfer/import-shard', shard.keys, { records });
  }
}
