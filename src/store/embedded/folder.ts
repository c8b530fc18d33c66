import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, lstat, mkdir, rm, stat, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { SetupError } from '../../domain/errors.js';

// A socket's path may have 103 bytes on macOS and 107 on Linux; this leaves room for the socket's name.
const LONGEST_SOCKET_FOLDER = 80;

/** The folder of the embedded Redis's files and sockets. */
export interface RedisFolder {
  path: string;
  /** The same folder by a path that is short enough for sockets. */
  shortPath: string;
  /** Brings `shortPath` back if a cleaner of temporary files has removed it. */
  repair(): Promise<void>;
  close(): Promise<void>;
}

/** Whether the embedded Redis has ever run in this data folder. */
export function hasRedisFolder(dataDir: string): boolean {
  return existsSync(join(dataDir, 'redis'));
}

export async function openRedisFolder(dataDir: string): Promise<RedisFolder> {
  const path = resolve(dataDir, 'redis');
  await mkdir(path, { recursive: true, mode: 0o700 });
  // A Redis started by root would leave files that the folder's owner cannot write.
  const { uid } = await stat(path);
  if (uid !== process.getuid?.()) {
    throw new SetupError(`${path} belongs to user ${uid}. Run Hooklane as that user, or change WEBHOOK_DATA_DIR.`);
  }
  await chmod(path, 0o700);
  if (fitsSockets(path)) return { path, shortPath: path, repair: async () => {}, close: async () => {} };
  return linkFromTemp(path);
}

/** Only a link goes to the temporary folder, so processes with different ones still meet at the same sockets. */
async function linkFromTemp(path: string): Promise<RedisFolder> {
  const name = `hooklane-${randomBytes(6).toString('hex')}`;
  const parent = resolve(fitsSockets(resolve(tmpdir(), name, 'r')) ? tmpdir() : '/tmp', name);
  const shortPath = join(parent, 'r');

  async function repair(): Promise<void> {
    await mkdir(parent, { recursive: true, mode: 0o700 });
    const found = await lstat(parent);
    if (!found.isDirectory() || found.uid !== process.getuid?.() || (found.mode & 0o077) !== 0) {
      throw new SetupError(`${parent} is not private to this user, so it cannot lead to the embedded Redis.`);
    }
    if (!existsSync(shortPath)) await symlink(path, shortPath);
  }

  await repair();
  return { path, shortPath, repair, close: () => rm(parent, { recursive: true, force: true }) };
}

function fitsSockets(folder: string): boolean {
  return Buffer.byteLength(folder) <= LONGEST_SOCKET_FOLDER;
}
