export type Value = number | string | Buffer | null;
export type Parameter = Value | number[] | string[];

export interface Table {
  name: string;
  columns: Record<string, 'bigint' | 'text' | 'bytea'>;
}

/** Statements are written once for both databases, with `$1` for a parameter and `IN ($1)` for a list. */
export interface Reading {
  rows<Row extends Value[]>(sql: string, ...parameters: Parameter[]): Promise<Row[]>;
}

/** A transaction. */
export interface Session extends Reading {
  /** Gives the number of rows changed. */
  run(sql: string, ...parameters: Parameter[]): Promise<number>;
  /** Gives the number of rows written. `onConflict` is what follows those words in SQL. */
  insert(table: Table, rows: Value[][], onConflict?: string): Promise<number>;
}

/** What differs between SQLite and PostgreSQL. */
export interface Database extends Reading {
  /** The statements that lead to each version of the schema. */
  readonly migrations: string[][];
  /** Creates nothing. */
  hasSchema(): Promise<boolean>;
  /** Makes the file, where there is one to make. */
  create?(): Promise<void>;
  /** One runs at a time, over all processes, and it is on disk when it resolves. */
  transaction<T>(work: (session: Session) => Promise<T>): Promise<T>;
  /** Prepares for rows of these times, in ms. */
  makeRoom(session: Session, times: number[], retentionMs: number): Promise<void>;
  /** Frees the space of some of what has expired. True when there is no more to free for now. */
  purge(): Promise<boolean>;
  /** Removes the copies of erased data that the database would leave about. */
  scrub(): Promise<void>;
  sizeBytes(): Promise<number>;
  close(): Promise<void>;
}

export interface DatabaseOptions {
  readOnly: boolean;
  /** How long one statement may take. */
  patienceMs: number;
}
