import { pino } from 'pino';
import { ARCHIVE_PATIENCE_MS } from '../../dist/src/archive/archive.js';
import { openStore } from '../../dist/src/services.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { until } from './wait.js';

/** On a busy machine a read may take the three seconds after which an archive counts as down. */
export function waitLongerForArchive(ms = ARCHIVE_PATIENCE_MS.write) {
  ARCHIVE_PATIENCE_MS.read = ms;
}

/** The store and its archive as a command would open them. */
export async function openHistory(t, env) {
  const opened = await openStore(parseSettings(env), pino({ level: 'silent' }));
  t.teardown(() => opened.close());
  return opened;
}

/** Waits until Redis holds no event and no attempt. */
export function untilArchived({ store }) {
  const attemptLogs = () =>
    Promise.all(store.shards.all.map(({ redis, keys }) => redis.zcard(keys.key('attempt_logs'))));
  return until(async () => (await store.log.length()) === 0 && (await attemptLogs()).every((count) => count === 0), {
    label: 'all history to be archived',
  });
}
