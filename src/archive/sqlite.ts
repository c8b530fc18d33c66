import { accessSync, mkdirSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import { timeOfPosition } from '../domain/event.js';
import type { Database, DatabaseOptions, Parameter, Session, Table, Value } from './database.js';
import { headOf, termsOf } from './rows.js';
import { readState } from './state.js';

const EVENT_COLUMNS =
  'position INTEGER PRIMARY KEY, bytes INTEGER NOT NULL, head BLOB NOT NULL, md5 TEXT, payload BLOB';

const MIGRATIONS = [
  [
    `CREATE TABLE hooklane_events (${EVENT_COLUMNS})`,
    `CREATE TABLE hooklane_kept (${EVENT_COLUMNS})`,
    'CREATE TABLE hooklane_lookup (term INTEGER, position INTEGER, PRIMARY KEY (term, position)) WITHOUT ROWID',
    `CREATE TABLE hooklane_attempts (subscription TEXT NOT NULL, sequence INTEGER NOT NULL, time INTEGER NOT NULL,
      event INTEGER NOT NULL, outcome INTEGER NOT NULL, details BLOB NOT NULL)`,
    'CREATE UNIQUE INDEX hooklane_attempts_in_order ON hooklane_attempts (subscription, sequence, time, outcome)',
    'CREATE INDEX hooklane_attempts_by_event ON hooklane_attempts (event, subscription, sequence)',
    'CREATE INDEX hooklane_attempts_by_time ON hooklane_attempts (time)',
    'CREATE TABLE hooklane_logs (subscription TEXT PRIMARY KEY, beyond INTEGER NOT NULL) WITHOUT ROWID',
    'CREATE TABLE hooklane_erasures (serial INTEGER PRIMARY KEY, time INTEGER NOT NULL, target TEXT NOT NULL)',
  ],
];

/** A call into the driver costs as much as several rows do. */
const ROWS_PER_INSERT = 100;
const ROWS_PER_PURGE = 2000;
/** The embedded Redis usually shares the disk, and must go on accepting events when the archive has filled it. */
const RESERVED_DISK_BYTES = 128 * 1024 * 1024;

/** One connection. Its calls block, so it belongs in a thread of its own. */
class Connection implements Session {
  private readonly statements = new Map<string, Libsql.Statement>();

  constructor(readonly driver: Libsql.Database) {}

  async rows<Row extends Value[]>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    // Lets other calls in between the statements of a long search, and the driver free what the last one used.
    await nextTurn();
    return this.prepared(sql).raw().all(bound(parameters)) as Row[];
  }

  async run(sql: string, ...parameters: Parameter[]): Promise<number> {
    return this.prepared(sql).run(bound(parameters)).changes;
  }

  async insert({ name, columns }: Table, rows: Value[][], onConflict?: string): Promise<number> {
    const upsert = onConflict ? `ON CONFLICT ${onConflict}` : '';
    const names = Object.keys(columns);
    const row = `(${names.map(() => '?')})`;
    const statementFor = (count: number): Libsql.Statement =>
      this.prepared(`INSERT INTO ${name} (${names}) VALUES ${Array(count).fill(row)} ${upsert}`);
    const [many, one] = [statementFor(ROWS_PER_INSERT), statementFor(1)];
    let written = 0;
    let next = 0;
    for (; next + ROWS_PER_INSERT <= rows.length; next += ROWS_PER_INSERT)
      written += many.run(([] as Value[]).concat(...rows.slice(next, next + ROWS_PER_INSERT))).changes;
    for (const values of rows.slice(next)) written += one.run(values).changes;
    return written;
  }

  private prepared(sql: string): Libsql.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      const dialect = sql.replace(/IN \((\$\d+)\)/g, 'IN (SELECT value FROM json_each($1))').replaceAll('$', '?');
      statement = this.driver.prepare(dialect);
      this.statements.set(sql, statement);
    }
    return statement;
  }
}

function bound(parameters: Parameter[]): Value[] {
  return parameters.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
}

export class Sqlite implements Database {
  readonly migrations = MIGRATIONS;
  private connection: Connection | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly options: DatabaseOptions,
  ) {}

  rows<Row extends Value[]>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    return this.inTurn((connection) => connection.rows<Row>(sql, ...parameters));
  }

  async hasSchema(): Promise<boolean> {
    if (!statSync(this.path, { throwIfNoEntry: false })) return false;
    return (await this.rows("SELECT 1 FROM sqlite_schema WHERE name = 'hooklane_state'")).length > 0;
  }

  /** SQLite would make the file readable by all. */
  async create(): Promise<void> {
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    try {
      writeFileSync(this.path, '', { flag: 'wx', mode: 0o600 });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }

  transaction<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.inTurn(async (connection) => {
      const { driver } = connection;
      driver.exec('BEGIN IMMEDIATE');
      try {
        const result = await work(connection);
        driver.exec('COMMIT');
        return result;
      } catch (error) {
        // A full disk has rolled back already.
        if (driver.inTransaction) driver.exec('ROLLBACK');
        throw error;
      }
    });
  }

  async makeRoom(session: Session): Promise<void> {
    const { bavail, bsize } = statfsSync(this.path);
    if (bavail * bsize >= RESERVED_DISK_BYTES) return;
    const [[reusable] = [0]] = await session.rows<[number]>(
      'SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size',
    );
    if (bavail * bsize + reusable < RESERVED_DISK_BYTES) throw new Error('its disk is nearly full');
  }

  purge(): Promise<boolean> {
    return this.transaction(async (session) => {
      const { expired } = await readState(session);
      const events = await session.rows<[number, Buffer]>(
        'SELECT position, head FROM hooklane_events WHERE position <= $1 ORDER BY position LIMIT $2',
        expired,
        ROWS_PER_PURGE,
      );
      const entries = events.flatMap(([position, head]) => termsOf(headOf(head)).map((term) => [term, position]));
      await session.run(
        'DELETE FROM hooklane_lookup WHERE (term, position) IN (SELECT value ->> 0, value ->> 1 FROM json_each($1))',
        JSON.stringify(entries),
      );
      await session.run('DELETE FROM hooklane_events WHERE position <= $1', events.at(-1)?.[0] ?? 0);
      const attempts = await session.run(
        'DELETE FROM hooklane_attempts WHERE rowid IN (SELECT rowid FROM hooklane_attempts WHERE time <= $1 LIMIT $2)',
        timeOfPosition(expired),
        ROWS_PER_PURGE,
      );
      return Math.max(events.length, attempts) < ROWS_PER_PURGE;
    });
  }

  /** The write-ahead log holds earlier versions of pages. A backup that is reading it is not waited out. */
  scrub(): Promise<void> {
    return this.inTurn(async ({ driver }) => {
      driver.exec('PRAGMA busy_timeout = 2000');
      try {
        driver.exec('PRAGMA wal_checkpoint(TRUNCATE)');
      } finally {
        driver.exec(`PRAGMA busy_timeout = ${this.options.patienceMs}`);
      }
    });
  }

  async sizeBytes(): Promise<number> {
    return statSync(this.path).size + (statSync(`${this.path}-wal`, { throwIfNoEntry: false })?.size ?? 0);
  }

  async close(): Promise<void> {
    await this.queue;
    this.connection?.driver.close();
  }

  /** Nothing else may use the connection while a transaction is open on it. */
  private inTurn<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const result = this.queue.then(async () => {
      this.connection ??= await this.connect();
      return work(this.connection);
    });
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async connect(): Promise<Connection> {
    // The driver would create it.
    accessSync(this.path);
    const driver = new Libsql(this.path);
    try {
      driver.exec(`PRAGMA busy_timeout = ${this.options.patienceMs}`);
      if (this.options.readOnly) driver.exec('PRAGMA query_only = ON');
      else await prepareForWriting(driver, Date.now() + this.options.patienceMs);
      return new Connection(driver);
    } catch (error) {
      driver.close();
      throw error;
    }
  }
}

async function prepareForWriting(driver: Libsql.Database, deadline: number): Promise<void> {
  for (;;) {
    try {
      // With the default, every batch would be followed by a checkpoint, and write the same index pages again.
      driver.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;
        PRAGMA cache_size = -32000; PRAGMA wal_autocheckpoint = 12000; PRAGMA journal_size_limit = 67108864`);
      return;
    } catch (error) {
      // Two processes that turn a new file to WAL at once do not wait for each other.
      if ((error as { code?: string }).code !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
      await sleep(20);
    }
  }
}
