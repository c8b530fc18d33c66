import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, SetupError } from '../../domain/errors.js';
import { type Beacon, countBeacons, exclusively, isListening, raiseBeacon } from './beacon.js';
import { causeOfEnd, tracesIn } from './diagnosis.js';
import { openRedisFolder, type RedisFolder } from './folder.js';
import { type Announce, ensureRunning, shutDown, socketPathOf } from './process.js';

export interface EmbeddedRedis {
  socketPath: string;
  /** Call it after closing your own connections. The last process to do so stops Redis. */
  release(): Promise<void>;
}

const WATCH_INTERVAL_MS = 250;
const FIRST_BACK_OFF_MS = 1000;
const LONGEST_BACK_OFF_MS = 15_000;

/** Attaches to the Redis that serves `dataDir`, or starts one, and keeps it running until `release`. */
export async function useEmbeddedRedis(
  dataDir: string,
  announce: Announce,
  maxMemory?: number,
): Promise<EmbeddedRedis> {
  if (process.platform === 'win32') {
    throw new SetupError('The embedded Redis does not run on Windows. Use WSL, or set WEBHOOK_REDIS_URL.');
  }
  const start = (folder: RedisFolder): Promise<void> =>
    exclusively(folder.shortPath, () => ensureRunning(folder, announce, maxMemory));
  const { folder, presence } = await attach(dataDir, start).catch((error: unknown) => {
    if (error instanceof SetupError) throw error;
    const advice = 'WEBHOOK_DATA_DIR must be a writable folder on a local disk that is not full';
    throw new SetupError(`The embedded Redis cannot use ${dataDir}: ${messageOf(error)}. ${advice}.`, { cause: error });
  });
  const watch = new AbortController();
  const watching = keepRunning(folder, () => start(folder), announce, watch.signal);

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
  start: (folder: RedisFolder) => Promise<void>,
): Promise<{ folder: RedisFolder; presence: Beacon }> {
  const folder = await openRedisFolder(dataDir);
  let presence: Beacon | undefined;
  try {
    // Raised first, so that a process that is just leaving keeps Redis up for this one.
    presence = await raiseBeacon(folder.shortPath, 'user');
    await start(folder);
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
async function keepRunning(
  folder: RedisFolder,
  start: () => Promise<void>,
  announce: Announce,
  stop: AbortSignal,
): Promise<void> {
  const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: stop, ref: false }).catch(() => {});
  let backOffMs = 0;
  let startedAt = -Infinity;
  let failure: string | undefined;
  for (await pause(WATCH_INTERVAL_MS); !stop.aborted; await pause(WATCH_INTERVAL_MS)) {
    try {
      await folder.repair();
      if (!failure && (await isListening(socketPathOf(folder)))) continue;
      if (!failure) {
        const cause = causeOfEnd(await tracesIn(folder.path));
        announce(`The embedded Redis has stopped, and will be started again: ${cause}`, 'error');
      }
      // On a full disk Redis starts well and ends at its first write, so a start alone proves nothing.
      const wasSteady = performance.now() - startedAt > LONGEST_BACK_OFF_MS * 2;
      backOffMs = wasSteady ? 0 : Math.min(backOffMs * 2 || FIRST_BACK_OFF_MS, LONGEST_BACK_OFF_MS);
      await pause(backOffMs);
      if (stop.aborted) return;
      startedAt = performance.now();
      await start();
      announce('The embedded Redis is running again.');
      failure = undefined;
    } catch (error) {
      // Each cause is told once: the attempts go on until it is gone.
      if (failure !== messageOf(error)) announce(messageOf(error), 'error');
      failure = messageOf(error);
    }
  }
}
