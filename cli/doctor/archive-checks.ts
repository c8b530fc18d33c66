import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { Archive } from '../../src/archive/archive.js';
import { ANOTHER_STORE } from '../../src/archive/state.js';
import { isArchiveUnavailable } from '../../src/domain/history.js';
import { archiveAddressOf, NO_ARCHIVE_SET } from '../../src/history/link.js';
import type { Settings } from '../../src/settings/settings.js';
import type { HandoverFacts } from '../../src/store/handover/record.js';
import { type Finding, failed, ok, warning } from './finding.js';

const CHECK = 'archive';
/** As in docs/alerts.yml. */
const TOLERATED_LAG_MS = 15 * 60_000;

function canCreate(path: string): boolean {
  if (!existsSync(path)) return canCreate(dirname(path));
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

async function examine(archive: Archive, name: string, facts: HandoverFacts, afterMs: number): Promise<Finding> {
  const { id, through, storeId, failure, oldestEventTime = Infinity } = facts;
  if (!id) {
    const state = await archive.read('peek');
    if (state && state.storeId !== storeId) return failed(CHECK, ANOTHER_STORE);
    return ok(CHECK, `${name} becomes this store's archive at the next start.`);
  }
  const { events } = await archive.read('state', { id, through });
  if (failure) return failed(CHECK, `${name} can be read, but the archiver's last try failed. ${failure}`);
  const megabytes = ((await archive.read('sizeBytes')) / 1024 ** 2).toFixed(1);
  const summary = `${name} holds ${events} events in ${megabytes} MB.`;
  const lagMs = Date.now() - afterMs - oldestEventTime;
  if (lagMs <= TOLERATED_LAG_MS) return ok(CHECK, summary);
  return warning(CHECK, `${summary} It is ${Math.round(lagMs / 60_000)} minutes behind. Is a worker running?`);
}

/** Creates nothing. */
export async function checkArchive(settings: Settings, facts: HandoverFacts): Promise<Finding> {
  const address = archiveAddressOf(settings);
  if (!address)
    return facts.id ? failed(CHECK, NO_ARCHIVE_SET) : ok(CHECK, 'None is set, so all history stays in Redis.');
  if (address.kind === 'sqlite' && !canCreate(address.path))
    return failed(CHECK, `${address.path} cannot be written by this user. Check WEBHOOK_ARCHIVE_URL.`);
  const archive = new Archive(address);
  try {
    const name = address.kind === 'sqlite' ? `SQLite in ${address.path}` : 'PostgreSQL';
    return await examine(archive, name, facts, settings.archiveAfterMs);
  } catch (error) {
    if (!isArchiveUnavailable(error)) throw error;
    return failed(CHECK, error.isMismatch ? error.reason : `${error.reason} Check WEBHOOK_ARCHIVE_URL.`);
  } finally {
    await archive.close();
  }
}
