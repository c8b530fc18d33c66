import { join } from 'node:path';
import { logKeys, shardKeys } from '../../dist/src/store/redis/keys.js';
import { startPostgres } from '../../test/support/postgres.js';
import { until } from '../../test/support/wait.js';
import { familyOf } from '../support/process-usage.js';

/**
 * @typedef {object} Archive
 * @property {string} url
 * @property {() => Promise<number>} bytes on disk, indexes included
 * @property {() => number[]} pids of the database's own processes
 */

/** @type {Record<string, (scope: import('../support/scope.js').Scope) => Promise<Archive>>} */
export const archives = {
  async sqlite(scope) {
    const file = join(scope.folder, 'archive.db');
    // By its pages, since the write-ahead log beside it has a bounded size and holds some of them again.
    async function bytes() {
      const { default: Libsql } = await import('libsql');
      const database = new Libsql(file);
      const [pages, size] = ['page_count', 'page_size'].map((name) => database.prepare(`PRAGMA ${name}`).get()[name]);
      database.close();
      return pages * size;
    }
    return { url: `sqlite:${file}`, bytes, pids: () => [] };
  },
  async postgres(scope) {
    const server = await startPostgres(scope, { settings: { fsync: 'on' } });
    const bytes = async () => Number((await server.query('SELECT pg_database_size(current_database()) AS n'))[0].n);
    const catalogue = await bytes();
    return { url: server.url, bytes: async () => (await bytes()) - catalogue, pids: () => familyOf(server.pid) };
  },
};

/**
 * Waits until Redis has handed over every event and attempt.
 * @param {import('ioredis').Redis} redis
 * @returns {Promise<unknown>}
 */
export function untilArchived(redis) {
  const attemptLogs = shardKeys(0, 1).key('attempt_logs');
  const isEmpty = async () => (await redis.xlen(logKeys.key('events'))) + (await redis.zcard(attemptLogs)) === 0;
  return until(isEmpty, { timeout: 300_000, label: 'the archive to catch up' });
}
