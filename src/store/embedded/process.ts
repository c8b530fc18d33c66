// Starts and stops the Redis process. Callers hold the folder's lock.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, rename } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../domain/errors.js';
import { countBeacons, raiseBeacon } from './beacon.js';
import { findRedisBinary, type RedisBinary } from './binary.js';
import { causeOfEnd, LOG, lossAtStart, tracesIn } from './diagnosis.js';
import type { RedisFolder } from './folder.js';

/** Tells the operator something. Without a level it is only information. */
export type Announce = (message: string, level?: 'warn' | 'error') => void;

const SOCKET = 'redis.sock';
const POLL_MS = 25;
const PATIENCE_MS = 60_000;
// Paths are relative to Redis's working directory, so neither the folder's length nor its characters matter.
const SETTINGS = {
  port: '0',
  unixsocket: SOCKET,
  unixsocketperm: '600',
  pidfile: 'redis.pid',
  appendonly: 'yes',
  appendfsync: 'always',
  save: '',
  'maxmemory-policy': 'noeviction',
};

export function socketPathOf(folder: RedisFolder): string {
  return join(folder.shortPath, SOCKET);
}

/** Resolves once the folder's Redis, found or newly started, has loaded its data. */
export async function ensureRunning(folder: RedisFolder, announce: Announce, maxMemory?: number): Promise<void> {
  if (!(await becomesReady(folder, announce))) await start(folder, announce);
  // Not an argument of the launch, so that it also reaches a Redis that was adopted.
  if (maxMemory === undefined) return;
  const reply = await ask(folder, `CONFIG SET maxmemory ${maxMemory}`);
  if (!reply) throw new SetupError(`The embedded Redis has stopped: ${causeOfEnd(await tracesIn(folder.path))}`);
  if (reply !== '+OK') throw new SetupError(`The embedded Redis refused WEBHOOK_REDIS_MAXMEMORY: ${reply}`);
}

async function start(folder: RedisFolder, announce: Announce): Promise<void> {
  const binary = await findRedisBinary(announce);
  await launch(folder, binary);
  const isReady = await becomesReady(folder, announce);
  const traces = await tracesIn(folder.path);
  if (!isReady) throw new SetupError(`The embedded Redis did not start: ${causeOfEnd(traces, binary)}`);
  const loss = lossAtStart(traces);
  if (loss) announce(loss, 'warn');
}

export async function shutDown(folder: RedisFolder): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (await isAlive(folder)) {
    // Redis answers SHUTDOWN only to refuse it.
    const refusal = await ask(folder, 'SHUTDOWN');
    if (refusal || Date.now() > deadline) {
      throw new SetupError(
        `The embedded Redis did not stop: ${refusal ?? 'no answer'} (see ${join(folder.path, LOG)})`,
      );
    }
    await sleep(POLL_MS);
  }
}

async function launch(folder: RedisFolder, { command, env }: RedisBinary): Promise<void> {
  const logPath = join(folder.path, LOG);
  // The previous log says why the last Redis ended. On a first start there is none.
  await rename(logPath, `${logPath}.1`).catch(() => {});
  // Redis inherits this beacon, so it counts as alive before it listens, even if this process is killed meanwhile.
  const beacon = await raiseBeacon(folder.shortPath, 'redis');
  try {
    const log = await open(logPath, 'a', 0o600);
    try {
      const args = Object.entries(SETTINGS).flatMap(([name, value]) => [`--${name}`, value]);
      const child = spawn(command, args, {
        cwd: folder.path,
        env,
        // In its own process group Redis is spared the terminal's Ctrl-C, and serves Hooklane's graceful stop.
        detached: true,
        stdio: ['ignore', log.fd, log.fd, beacon.fd],
      });
      child.unref();
      await once(child, 'spawn');
    } finally {
      await log.close();
    }
  } finally {
    beacon.close();
  }
}

/** False if there is no Redis or it exits. Loading may take any time; only silence runs out our patience. */
async function becomesReady(folder: RedisFolder, announce: Announce): Promise<boolean> {
  const began = Date.now();
  let lastLoading = began;
  let announced = false;
  for (;;) {
    const reply = await ask(folder, 'PING');
    if (reply?.startsWith('-LOADING')) {
      lastLoading = Date.now();
      if (!announced && lastLoading - began > 1000) {
        announce('Waiting for the embedded Redis to load its data.');
        announced = true;
      }
    } else if (reply) {
      return true;
    } else if (!(await isAlive(folder))) {
      return false;
    } else if (Date.now() - lastLoading > PATIENCE_MS) {
      throw new SetupError(`The Redis in ${folder.path} runs but does not answer. End it; its pid is in redis.pid.`);
    }
    await sleep(POLL_MS);
  }
}

async function isAlive(folder: RedisFolder): Promise<boolean> {
  return (await countBeacons(folder.shortPath, 'redis')) > 0;
}

/** Redis's one-line reply, or undefined if none came. */
function ask(folder: RedisFolder, command: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    const socket = connect(socketPathOf(folder));
    socket.setTimeout(5000, () => socket.destroy());
    socket.on('error', () => resolve(undefined));
    socket.on('close', () => resolve(undefined));
    socket.once('data', (reply) => {
      resolve(reply.toString().trim());
      socket.destroy();
    });
    socket.write(`${command}\r\n`);
  });
}
