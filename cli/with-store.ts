import { resolve } from 'node:path';
import { pino } from 'pino';
import { SetupError } from '../src/domain/errors.js';
import { type OpenStore, openStore } from '../src/services.js';
import { parseSettings, requireFor, type Settings } from '../src/settings/settings.js';
import { hasRedisFolder } from '../src/store/embedded/folder.js';
import type { Store } from '../src/store/store.js';
import { environmentWithDevSecrets } from './dev-secrets.js';
import { terminal } from './output/terminal.js';

export function storeSettings(): Settings {
  const settings = parseSettings(environmentWithDevSecrets());
  requireFor([], settings);
  return settings;
}

type StoreCommand<T> = (store: Store, opened: OpenStore) => Promise<T>;

/** Runs a command on the store, which is created unless it must be `existing`. The log goes to standard error, apart from the result. */
export async function withAnyStore<T>(
  settings: Settings,
  command: StoreCommand<T>,
  { existing = false } = {},
): Promise<T> {
  const opened = await openStore(settings, pino({ level: settings.logLevel }, terminal.err), 'steady', { existing });
  try {
    return await command(opened.store, opened);
  } finally {
    await opened.close();
  }
}

/** Runs a command on a store that exists. A mistyped folder or database must not pass for an empty store. */
export function withStore<T>(command: StoreCommand<T>): Promise<T> {
  const settings = parseSettings(environmentWithDevSecrets());
  if (!settings.redis && !hasRedisFolder(settings.dataDir)) {
    throw new SetupError(
      `There is no store in ${resolve(settings.dataDir)}. Check WEBHOOK_DATA_DIR and the working folder, or set WEBHOOK_REDIS_URL.`,
    );
  }
  requireFor([], settings);
  return withAnyStore(settings, command, { existing: true });
}
