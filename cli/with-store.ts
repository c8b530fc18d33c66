import { resolve } from 'node:path';
import { pino } from 'pino';
import { SetupError } from '../src/domain/errors.js';
import { openStore } from '../src/services.js';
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

type StoreCommand<T> = (store: Store) => Promise<T>;

/** Runs a command on the store, which is created if there is none. The log goes to standard error, apart from the result. */
export async function withAnyStore<T>(settings: Settings, command: StoreCommand<T>): Promise<T> {
  const { store, close } = await openStore(settings, pino({ level: settings.logLevel }, terminal.err));
  try {
    return await command(store);
  } finally {
    await close();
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
  return withAnyStore(settings, command);
}
