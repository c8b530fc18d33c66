import { existsSync, mkdtempSync, rmdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Finding, failed, ok } from './finding.js';

/** Tries it for real, and undoes it: permissions do not tell of a read-only mount, a full disk or a file in the way. */
export function checkNewDataFolder(dataDir: string): Finding {
  let nearest = resolve(dataDir);
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  try {
    rmdirSync(mkdtempSync(join(nearest, '.hooklane-doctor-')));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return failed('redis', `No folder can be created in ${nearest} (${code}). Set WEBHOOK_DATA_DIR to a writable one.`);
  }
  return ok('redis', `WEBHOOK_REDIS_URL is not set. The first start creates an embedded Redis in ${dataDir}.`);
}
