import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, SetupError } from '../../domain/errors.js';
import { type Beacon, countBeacons, exclusively, isListening, raiseBeacon } from './beacon.js';
import { openRedisFolder, type RedisFolder } from './folder.js';
import { ensureRunning, shutDown, socketPathOf } from './process.js';

export interface EmbeddedRedis {
  socketPath: string;
  /** Call it after closing your own connections. The last process to do so stops Redis. */
  release(): Promise<void>;
}

const WATCH_INTERVAL_MS = 250;
const RETRY_INTERVAL_MS = 2000;

/** Attaches to the Redis that serves `dataDir`, or starts one, and keeps it running until `release`. */
export async function useEmbeddedRedis(dataDir: string, announce: (message: string) => void): Promise<EmbeddedRedis> {
  if (process.platform === 'win32') {
    throw new SetupError('The embedded Redis does not run on Windows. Use WSL, or set WEBHOOK_REDIS_URL.');
  }
  const { folder, presence } = await attach(dataDir, announce).catch((error: unknown) => {
    if (error instanceof SetupError) throw error;
    const advice = 'WEBHOOK_DATA_DIR must be a writable folder on a local disk';
    throw new SetupError(`The embedded Redis cannot use ${dataDir}: ${messageOf(error)}. ${advice}.`, { cause: error });
  });
  const watch = new AbortController();
  const watching = keepRunning(folder, announce, watch.signal);

  async function leave(): Promise<void> {
    watch.abort();
    await watching;
    try {
      await presence.remove();
      if (existsSync(folder.path)) await stopIfUnused(folder);
    } finally {
      await folder.close();
    }
  }

  let leaving: Promise<void> | undefined;
  return { socketPath: socketPathOf(folder), release: () => (leaving ??= leave()) };
}

async function attach(
  dataDir: string,
  announce: (message: string) => void,
): Promise<{ folder: RedisFolder; presence: Beacon }> {
  const folder = await openRedisFolder(dataDir);
  let presence: Beacon | undefined;
  try {
    // Raised first, so that a process that is just leaving keeps Redis up for this one.
    presence = await raiseBeacon(folder.shortPath, 'user');
    await exclusively(folder.shortPath, () => ensureRunning(folder, announce));
    return { folder, presence };
  } catch (error) {
    await presence?.remove();
    await folder.close();
    throw error;
  }
}

async function stopIfUnused(folder: RedisFolder): Promise<void> {
  await folder.repair();
  await exclusively(folder.shortPath, async () => {
    if ((await countBeacons(folder.shortPath, 'user')) === 0) await shutDown(folder);
  });
}

/** Every user watches, by the socket, because the process that started Redis may be long gone. */
async function keepRunning(folder: RedisFolder, announce: (message: string) => void, stop: AbortSignal): Promise<void> {
  let failing = false;
  for (;;) {
    const interval = failing ? RETRY_INTERVAL_MS : WATCH_INTERVAL_MS;
    await sleep(interval, undefined, { signal: stop, ref: false }).catch(() => {});
    if (stop.aborted) return;
    try {
      await folder.repair();
      if (!failing && (await isListening(socketPathOf(folder)))) continue;
      if (!failing) announce('The embedded Redis has stopped. Starting it again.');
      await exclusively(folder.shortPath, () => ensureRunning(folder, announce));
      announce('The embedded Redis is running again.');
      failing = false;
    } catch (error) {
      // Once for each outage: the attempts go on until the cause is gone.
      if (!failing) announce(messageOf(error));
      failing = true;
    }
  }
}
