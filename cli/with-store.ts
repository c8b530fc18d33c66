import { pino } from 'pino';
import { openStore } from '../src/services.js';
import { parseSettings, requireFor, type Settings } from '../src/settings/settings.js';
import type { Store } from '../src/store/store.js';
import { environmentWithDevSecrets } from './dev-secrets.js';

export function storeSettings(): Settings {
  const settings = parseSettings(environmentWithDevSecrets());
  requireFor([], settings);
  return settings;
}

/** Runs a command that works on Redis itself. Its log goes to standard error, which keeps its output clean. */
export async function withStore<T>(command: (store: Store) => Promise<T>, settings = storeSettings()): Promise<T> {
  const { store, close } = await openStore(settings, pino({ level: settings.logLevel }, process.stderr));
  try {
    return await command(store);
  } finally {
    await close();
  }
}
