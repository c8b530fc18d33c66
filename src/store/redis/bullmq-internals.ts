// All that Hooklane knows of BullMQ beyond its documented behaviour. Its version is pinned for this file's sake, and
// test/store/bullmq.test.js fails when one of these assumptions no longer holds.
import { setTimeout as sleep } from 'node:timers/promises';
import { type BackendFactory, createRedisBackend, type Queue, type RedisQueueBackend } from 'bullmq';
import type { Connection } from './connection.js';

const REFUSED_DELAY_MS = 200;

/**
 * The key that holds the token of the worker that has a job, while it has it. No public call reads a lock:
 * `extendLock` would keep a dead worker's alive, and a job's state stays `active` for seconds after its lock is gone.
 */
export function lockKeyOf(queue: Queue, jobId: string): string {
  return `${queue.toKey(jobId)}:lock`;
}

/**
 * A full Redis would refuse BullMQ's scripts, but jobs are small and are what drains and trims it. So those scripts,
 * which BullMQ defines as `<name>:<version>`, are given the flag that lets them run.
 */
function allowScriptsWhenFull(connection: Connection): void {
  const define = connection.defineCommand.bind(connection);
  connection.defineCommand = (name, definition) =>
    define(name, name.includes(':') ? { ...definition, lua: `#!lua flags=allow-oom\n${definition.lua}` } : definition);
}

/**
 * For each connection BullMQ reads all of INFO, and warns of an eviction policy on the console, between our JSON lines.
 * We warn of it ourselves, so it is shown only the section with the version. `skipVersionCheck` would silence it too,
 * but then it takes Redis for version 5 and rounds its waits for delayed jobs up to whole seconds.
 */
function hideEvictionPolicy(connection: Connection): Connection {
  const info = connection.info.bind(connection) as (...args: unknown[]) => Promise<string>;
  const duplicate = connection.duplicate.bind(connection) as (...args: unknown[]) => Connection;
  return Object.assign(connection, {
    info: (...args: unknown[]) => (args.length > 0 ? info(...args) : info('server')),
    // A worker waits for jobs on a duplicate.
    duplicate: (...args: unknown[]) => hideEvictionPolicy(duplicate(...args)),
  });
}

/** Prepares a connection for BullMQ. */
export function forBullMq(connection: Connection): Connection {
  allowScriptsWhenFull(connection);
  // Every queue and worker listens to the connection.
  connection.setMaxListeners(0);
  return hideEvictionPolicy(connection);
}

/**
 * A worker waits before it asks for a job again only when the connection is lost. While Redis answers with an error,
 * such as NOREPLICAS or MISCONF, it would ask as fast as both can go. This backend holds each refusal back a little.
 */
export const pacedBackend: BackendFactory<RedisQueueBackend> = (...args) => {
  const backend = createRedisBackend(...args);
  const moveToActive = backend.moveToActive.bind(backend);
  backend.moveToActive = (token, name) =>
    moveToActive(token, name).catch(async (error: unknown) => {
      await sleep(REFUSED_DELAY_MS);
      throw error;
    });
  return backend;
};
