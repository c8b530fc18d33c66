import pg from 'pg';
import type { Database, DatabaseOptions, Parameter, Session, Table, Value } from './database.js';
import { binaryColumn, OIDS } from './postgres-arrays.js';
import { addPartitions, dropPartition } from './postgres-partitions.js';

const EVENT_COLUMNS =
  'position bigint PRIMARY KEY, bytes bigint NOT NULL, head bytea NOT NULL, md5 text, payload bytea';

const MIGRATIONS = [
  [
    `CREATE TABLE hooklane_events (${EVENT_COLUMNS}) PARTITION BY RANGE (position)`,
    `CREATE TABLE hooklane_kept (${EVENT_COLUMNS})`,
    `CREATE TABLE hooklane_lookup (term bigint, position bigint, PRIMARY KEY (term, position))
      PARTITION BY RANGE (position)`,
    `CREATE TABLE hooklane_attempts (subscription text COLLATE "C", sequence bigint, time bigint, event bigint NOT NULL,
      outcome smallint NOT NULL, details bytea NOT NULL, PRIMARY KEY (subscription, sequence, time) INCLUDE (outcome))
      PARTITION BY RANGE (time)`,
    'CREATE INDEX ON hooklane_attempts (event, subscription, sequence)',
    // Each batch updates many of its rows, and room on their pages spares the index.
    'CREATE TABLE hooklane_logs (subscription text COLLATE "C" PRIMARY KEY, beyond bigint NOT NULL) WITH (fillfactor = 50)',
    'CREATE TABLE hooklane_erasures (serial bigint PRIMARY KEY, time bigint NOT NULL, target text NOT NULL)',
    'CREATE TABLE hooklane_partitions (first bigint PRIMARY KEY, beyond bigint NOT NULL)',
  ],
];

/** "hook" in ASCII. With the schema, it names the advisory lock that writers take. */
const LOCK_SPACE = 0x686f6f6b;

class Client implements Session {
  constructor(private readonly driver: pg.Pool | pg.PoolClient) {}

  async rows<Row extends Value[]>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    return (await this.query(sql, parameters)).rows as Row[];
  }

  async run(sql: string, ...parameters: Parameter[]): Promise<number> {
    return (await this.query(sql, parameters)).rowCount ?? 0;
  }

  async insert({ name, columns }: Table, rows: Value[][], onConflict?: string): Promise<number> {
    const upsert = onConflict ? `ON CONFLICT ${onConflict}` : '';
    if (rows.length === 0) return 0;
    const types = Object.values(columns);
    const arrays = types.map((type, i) => binaryColumn(type, rows, i));
    const source = `SELECT * FROM unnest(${types.map((type, i) => `$${i + 1}::${type}[]`)})`;
    const sql = `INSERT INTO ${name} (${Object.keys(columns)}) ${source} ${upsert}`;
    return (await this.query(sql, arrays)).rowCount ?? 0;
  }

  private query(sql: string, values: unknown[]): Promise<pg.QueryArrayResult> {
    // A plus steers SQLite away from an index, and here would only keep partitions from being passed over.
    const text = sql.replace(/IN \((\$\d+)\)/g, '= ANY($1)').replaceAll('+time', 'time');
    return this.driver.query({ text, values, rowMode: 'array' });
  }
}

/** Keeps no state in a session, so that a pooler may hand each transaction to another one. */
export class Postgres extends Client implements Database {
  readonly migrations = MIGRATIONS;
  private readonly pool: pg.Pool;
  private readonly patienceMs: number;

  constructor(url: string, { readOnly, patienceMs }: DatabaseOptions) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(OIDS.bigint, Number);
    const pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'hooklane',
      max: readOnly ? 6 : 2,
      connectionTimeoutMillis: patienceMs,
      query_timeout: patienceMs,
      keepAlive: true,
      types,
    });
    // A broken connection leaves the pool, and whatever was using it gets the error.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
    super(pool);
    this.pool = pool;
    this.patienceMs = patienceMs;
  }

  async hasSchema(): Promise<boolean> {
    return (await this.rows("SELECT 1 WHERE to_regclass('hooklane_state') IS NOT NULL")).length > 0;
  }

  async transaction<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const client = await this.pool.connect();
    try {
      // Redis forgets what is committed here, so the commit must be durable even where the server's default is not.
      // The timeouts free the lock of a process that froze.
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL statement_timeout = ${this.patienceMs};
        SET LOCAL idle_in_transaction_session_timeout = ${this.patienceMs};
        SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
        SELECT pg_advisory_xact_lock(${LOCK_SPACE}, hashtext(current_schema()))`);
      const result = await work(new Client(client));
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, and needs no answer from a server that may be gone.
      client.release(true);
      throw error;
    }
  }

  makeRoom(session: Session, times: number[], retentionMs: number): Promise<void> {
    return addPartitions(session, times, retentionMs);
  }

  purge(): Promise<boolean> {
    return dropPartition(this);
  }

  /** Autovacuum removes the old versions of rows, and nothing here can hasten it cheaply. */
  async scrub(): Promise<void> {}

  async sizeBytes(): Promise<number> {
    const [row] = await this.rows<[number | null]>(
      `SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class
        WHERE relkind = 'r' AND starts_with(relname, 'hooklane_') AND pg_table_is_visible(oid)`,
    );
    return row?.[0] ?? 0;
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}
