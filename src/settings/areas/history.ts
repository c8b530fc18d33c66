import type { ArchiveAddress } from '../../domain/history.js';
import * as parse from '../parsers.js';
import type { Setting } from '../setting.js';

const postgresUrl = parse.urlWithLogin('postgres', 'postgresql');

const archiveUrl: parse.Parser<ArchiveAddress | 'off'> = {
  expects: 'postgres://user:password@host:port/database, sqlite:PATH or off',
  read(text) {
    if (text.toLowerCase() === 'off') return 'off';
    // A database in memory would lose all that Redis has handed over.
    const path = /^sqlite:(?:\/\/)?(?!\/*:memory:)(.+)$/i.exec(text)?.[1];
    if (path) return path.endsWith('/') ? undefined : { kind: 'sqlite', path };
    const url = postgresUrl.read(text);
    return url ? { kind: 'postgres', url } : undefined;
  },
};

export const historySettings = {
  retentionMs: {
    variable: 'WEBHOOK_RETENTION',
    parser: parse.retention,
    default: '7d',
    description: 'How long events, attempts and failed deliveries are kept, or `forever`.',
  },
  dedupWindowMs: {
    variable: 'WEBHOOK_DEDUP_WINDOW',
    parser: parse.duration('0s', '365d'),
    default: '0s',
    description: 'Within it, a trigger with the same type, audience and payload md5 is a duplicate. `0s` is off.',
  },
  archive: {
    variable: 'WEBHOOK_ARCHIVE_URL',
    parser: archiveUrl,
    secret: true,
    description:
      'Where older events and attempts go: `postgres://…`, `sqlite:PATH` or `off`. Unset: SQLite in the data folder with the embedded Redis, otherwise off.',
  },
  archiveAfterMs: {
    variable: 'WEBHOOK_ARCHIVE_AFTER',
    parser: parse.duration('0s', '365d'),
    default: '10m',
    description: 'How long events and attempts stay in Redis before they are archived. Less when Redis is filling.',
  },
} as const satisfies Record<string, Setting<unknown>>;
