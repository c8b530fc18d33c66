import { SetupError } from '../domain/errors.js';
import { timeOfPosition } from '../domain/event.js';
import type { ArchiveClaim } from '../domain/history.js';
import { newId } from '../domain/identity.js';
import { isoTime } from '../domain/units.js';
import type { Database, Reading } from './database.js';

/** The one row of `hooklane_state`. */
export interface ArchiveState extends ArchiveClaim {
  version: number;
  storeId: string;
  /** Events up to this position, and attempts up to its time, are gone, whether or not their space is free yet. */
  expired: number;
  events: number;
  /** How many erasures there have been. */
  erasures: number;
}

export const WAY_OUT =
  'If it is lost for good, `hooklane forget-archive` lets the store go on without the history that it held.';

export const ANOTHER_STORE =
  "The archive (WEBHOOK_ARCHIVE_URL, or archive.sqlite in the data folder) is another store's. " +
  'If Redis has lost its data, restore it. Otherwise give this store a database or file of its own.';

export async function readState(session: Reading): Promise<ArchiveState> {
  const [row] = await session.rows<[number, string, string, number, number, number, number]>(
    'SELECT version, id, store_id, through, expired, events, erasures FROM hooklane_state',
  );
  if (!row) throw new SetupError('The table hooklane_state of the archive is empty. Restore the archive.');
  const [version, id, storeId, through, expired, events, erasures] = row;
  return { version, id, storeId, through, expired, events, erasures };
}

function checkVersion({ version }: ArchiveState, { migrations }: Database): void {
  if (version <= migrations.length) return;
  throw new SetupError(
    `The archive has schema ${version}, and this release reads up to ${migrations.length}. Upgrade Hooklane.`,
  );
}

/** The state, provided that this is the archive that the store has handed its history to, and has all of it. */
export async function checkedState(database: Database, claim: ArchiveClaim, session: Reading): Promise<ArchiveState> {
  const state = await readState(session).catch(async (error: unknown) => {
    if (session !== database || !isMissing(error) || (await database.hasSchema())) throw error;
    throw new SetupError(
      `This store has an archive, but not where WEBHOOK_ARCHIVE_URL leads (by default, archive.sqlite in the data folder). Name the right one. ${WAY_OUT}`,
    );
  });
  checkVersion(state, database);
  if (state.id !== claim.id) {
    throw new SetupError(
      `WEBHOOK_ARCHIVE_URL leads to another archive than this store's. Name the right one. ${WAY_OUT}`,
    );
  }
  if (state.through < claim.through) {
    throw new SetupError(
      `The archive is older than the store in Redis: it lacks events up to ${isoTime(timeOfPosition(claim.through))}. ` +
        `Restore a later backup of it. ${WAY_OUT}`,
    );
  }
  return state;
}

/** No such file, or no such table in SQLite's or PostgreSQL's words. */
function isMissing(error: unknown): boolean {
  const { code, message } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === '42P01' || message.includes('no such table');
}

/**
 * Makes the database the archive of a store that records none, creating or upgrading its tables. Gives its id.
 * What the store has handed to an earlier archive, up to `through`, is not looked for in this one.
 */
export async function adopt(database: Database, storeId: string, through: number): Promise<string> {
  await database.create?.();
  return database.transaction(async (session) => {
    await session.run(
      `CREATE TABLE IF NOT EXISTS hooklane_state (version bigint NOT NULL, id text NOT NULL, store_id text NOT NULL,
        through bigint NOT NULL, expired bigint NOT NULL, events bigint NOT NULL, erasures bigint NOT NULL)`,
    );
    await session.run(
      'INSERT INTO hooklane_state SELECT 0, $1, $2, 0, 0, 0, 0 WHERE NOT EXISTS (SELECT 1 FROM hooklane_state)',
      newId('arc'),
      storeId,
    );
    const state = await readState(session);
    checkVersion(state, database);
    if (state.storeId !== storeId) throw new SetupError(ANOTHER_STORE);
    for (const statement of database.migrations.slice(state.version).flat()) await session.run(statement);
    await session.run(
      'UPDATE hooklane_state SET version = $1, through = $2',
      database.migrations.length,
      Math.max(state.through, through),
    );
    return state.id;
  });
}

/** For an import, which gives an empty store the id of the one that was exported. */
export function relabel(database: Database, storeId: string): Promise<void> {
  return database.transaction(async (session) => {
    await session.run('UPDATE hooklane_state SET store_id = $1', storeId);
  });
}
