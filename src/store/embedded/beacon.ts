// A beacon is a listening Unix socket that says "this process is alive". The kernel silences it when the process
// ends, however it ends. A pid file cannot do that: pids are reused, in a restarted container at once.
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdir, rename, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** `user`: a Hooklane process that needs this Redis. `lock`: one starting or stopping it. `redis`: Redis itself. */
type Role = 'user' | 'lock' | 'redis';

export interface Beacon {
  /** For a child process to inherit. */
  fd: number;
  /** Lets go of the socket, which stays alive in a child that inherited it. */
  close(): void;
  remove(): Promise<void>;
}

export async function raiseBeacon(folder: string, role: Role): Promise<Beacon> {
  const id = randomBytes(6).toString('hex');
  const draft = join(folder, `new-${id}`);
  const path = join(folder, `${role}-${id}`);
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen({ path: draft, exclusive: true }), 'listening');
  // Between bind and listen a socket looks dead, so it gets its real name only now.
  await rename(draft, path);
  return {
    // Node has no public way to pass a listening socket to a child that is not Node.
    fd: (server as unknown as { _handle: { fd: number } })._handle.fd,
    close: () => server.close(),
    async remove(): Promise<void> {
      server.close();
      await rm(path, { force: true });
    },
  };
}

/** Counts the live beacons of a role and clears away the dead ones, whose names are never used again. */
export async function countBeacons(folder: string, role: Role): Promise<number> {
  let live = 0;
  for (const name of await readdir(folder)) {
    if (!name.startsWith(`${role}-`)) continue;
    if (await isListening(join(folder, name))) live++;
    else await rm(join(folder, name), { force: true });
  }
  return live;
}

export function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    // Any other error, such as a full backlog, does not prove the listener dead.
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'));
  });
}

/** Runs `work` in one process at a time. Each raises its beacon before it looks, so two cannot both see only theirs. */
export async function exclusively<T>(folder: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const beacon = await raiseBeacon(folder, 'lock');
    try {
      if ((await countBeacons(folder, 'lock')) === 1) return await work();
    } finally {
      await beacon.remove();
    }
    await sleep(randomInt(10, 100));
  }
}
