import { SetupError } from '../../domain/errors.js';
import type { Keyring } from '../../domain/keyring.js';
import { logKeys } from '../redis/keys.js';
import { checkFormat, FINGERPRINT_CONTEXT } from '../redis/meta.js';
import type { Shard } from '../redis/shards.js';
import type { Store } from '../store.js';
import { checkRecord } from './check-record.js';
import { eventForScript } from './event-record.js';
import type { ExportRecord, Header, LogRecord, ShardRecord, Trailer } from './records.js';

/** What one script is given. */
const MAX_RECORDS = 200;
const MAX_BYTES = 256 * 1024;
/** With an archive, history passes through Redis this much at a time, or less where Redis is small. */
const DRAIN_BYTES = 16 * 1024 * 1024;

/** In the log's meta hash: the id of the export that is being imported. */
const IMPORT_FIELD = 'importing';

const START_AFRESH = 'empty this Redis database, or delete the data folder, and empty the archive if there is one';

/** The archive of the store that is being imported into. */
export interface Overflow {
  /** Throws unless it is free for an import. */
  requireEmpty(): Promise<void>;
  /** Gives it the id of the store that was exported. */
  begin(storeId: string): Promise<void>;
  /** Moves the history that is in Redis to it. */
  drain(): Promise<void>;
}

export interface ImportTarget {
  store: Store;
  overflow?: Overflow | undefined;
}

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
  if (record?.kind !== 'hooklane') throw new SetupError('This is not a file that `hooklane export` wrote.');
  checkFormat(record.format, 'The export');
  checkRecord(record, 1);
  return { ...record, fingerprint_key: resealed(keyring, record.fingerprint_key, FINGERPRINT_CONTEXT) };
}

export async function requireNoImport({ redis }: Pick<Store, 'redis'>): Promise<void> {
  if (!(await redis.hexists(logKeys.key('meta'), IMPORT_FIELD))) return;
  throw new SetupError(
    'An import into this store has not finished. Wait for it, or run `hooklane import` again with the same export. ' +
      `To give it up, ${START_AFRESH}.`,
  );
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
  private undrainedBytes = 0;
  /** The subscription whose attempts came last, and the sequence that would follow them. */
  private lastLog = { id: '', beyond: 0 };
  private readonly store: Store;
  private readonly overflow: Overflow | undefined;

  constructor({ store, overflow }: ImportTarget) {
    this.store = store;
    this.overflow = overflow;
  }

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
    await this.overflow?.begin(header.store_id);
    for (const shard of shards.all) {
      await this.write(shard, [
        { kind: 'shard', cursor: header.cursor, minutes: shard.index === 0 ? header.minutes : [] },
      ]);
    }
  }

  async add(record: ExportRecord, bytes: number, line = this.count + 1): Promise<void> {
    if (this.finished) throw new SetupError(`The export goes on after its last record, at line ${line}.`);
    checkRecord(record, line);
    if (record.kind === 'hooklane') throw new SetupError(`Line ${line} of the export starts another export.`);
    if (record.kind === 'end') return this.finish(record);
    if (record.kind === 'attempts') await this.bridgeGap(record);
    this.count++;
    this.waiting.push(record);
    this.waitingBytes += bytes;
    if (this.waiting.length >= MAX_RECORDS || this.waitingBytes >= MAX_BYTES) await this.flush();
    if (this.undrainedBytes >= Math.min(DRAIN_BYTES, this.store.memory.latest.maxBytes / 10 || Infinity))
      await this.drain();
  }

  requireFinished(): void {
    if (!this.finished) throw new SetupError('The export is cut short. Run the import again with the whole file.');
  }

  private async requireEmpty(header: Header): Promise<void> {
    const { redis, log, accounts, jobs } = this.store;
    if (await jobs.countWorkers())
      throw new SetupError('Workers are connected to this Redis. Stop Hooklane for the import.');
    const [unfinished, archive] = await redis.hmget(logKeys.key('meta'), IMPORT_FIELD, 'archive');
    if (archive && !this.overflow)
      throw new SetupError(
        'This store has an archive, and WEBHOOK_ARCHIVE_URL does not name it. Set it for the import.',
      );
    if (unfinished === header.id) return;
    if (unfinished) {
      throw new SetupError(
        'The import of another export into this store was cut short, and the two cannot be mixed. ' +
          `Finish it by importing that export again. To import this one instead, first ${START_AFRESH}.`,
      );
    }
    if (
      (await log.end()).serial > 0 ||
      (await log.length()) > 0 ||
      (await accounts.page({ limit: 1 })).data.length > 0
    ) {
      throw new SetupError('The store has accounts or events. Import needs an empty Redis or data folder.');
    }
    await this.overflow?.requireEmpty();
  }

  private async finish({ records, last, serial }: Trailer): Promise<void> {
    if (records !== this.count)
      throw new SetupError(`The export should have ${records} records, and has ${this.count}.`);
    await this.flush();
    await this.store.redis.hset(logKeys.key('meta'), 'last', last, 'serial', serial);
    await this.store.accounts.directory.complete();
    await this.store.indexes.catchUp();
    await this.store.redis.hdel(logKeys.key('meta'), IMPORT_FIELD);
    this.finished = true;
  }

  /** A log in Redis has no gaps, so the attempts before one go to the archive first and all keep their ids. */
  private async bridgeGap({ id, from, items }: Extract<ShardRecord, { kind: 'attempts' }>): Promise<void> {
    if (from === undefined) return;
    if (id === this.lastLog.id && from !== this.lastLog.beyond) await this.drain();
    this.lastLog = { id, beyond: from + items.length };
  }

  private async drain(): Promise<void> {
    if (!this.overflow) return;
    await this.flush();
    await this.overflow.drain();
    this.undrainedBytes = 0;
  }

  private async flush(): Promise<void> {
    const forLog: object[] = [];
    const byShard = new Map<Shard, ShardRecord[]>();
    for (const record of this.waiting) {
      if (!('account' in record)) {
        forLog.push(record.kind === 'event' ? eventForScript(record) : record);
        continue;
      }
      if (record.kind === 'subscription')
        record.fields.callback = resealed(this.store.keyring, record.fields.callback ?? '', record.id);
      const shard = this.store.shards.ofAccount(record.account);
      byShard.set(shard, [...(byShard.get(shard) ?? []), record]);
    }
    this.undrainedBytes += this.waitingBytes;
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
