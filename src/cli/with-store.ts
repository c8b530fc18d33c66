import { pino } from 'pino';
import { openStore } from '../services.js';
import { parseSettings, requireFor } from '../settings/settings.js';
import type { Store } from '../store/store.js';
import { environmentWithDevSecrets } from './dev-secrets.js';

/** Runs a command that works on Redis itself. Its log goes to standard error, which keeps its output clean. */
export async function withStore<T>(command: (store: Store) => Promise<T>): Promise<T> {
  const settings = parseSettings(environmentWithDevSecrets());
  requireFor([], settings);
  const { store, close } = await openStore(settings, pino({ level: settings.logLevel }, process.stderr));
  try {
    return await command(store);
  } finally {
    await close();
  }
}
