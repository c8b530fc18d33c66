import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, SetupError } from '../../domain/errors.js';
import { MIN_REDIS_MAJOR } from '../redis/server-facts.js';
import { debianRelease, unpackRedisPackages } from './debian.js';

export interface RedisBinary {
  command: string;
  env: NodeJS.ProcessEnv;
}

const NAMES = ['redis-server', 'valkey-server'];
// launchd and cron run with a PATH that lacks these.
const HOMEBREW_FOLDERS = ['/opt/homebrew', '/usr/local'].flatMap((prefix) =>
  ['bin', 'opt/redis/bin', 'opt/valkey/bin'].map((folder) => join(prefix, folder)),
);

/** Finds Redis 7.0 or later, or Valkey. On Debian and Ubuntu it fetches one if it must, and announces that. */
export async function findRedisBinary(announce: (message: string) => void = () => {}): Promise<RedisBinary> {
  let shortfall = 'none was found';
  for (const binary of installedCandidates()) {
    const version = await versionOf(binary);
    if (isRecent(version)) return binary;
    if (version) shortfall = `${binary.command} is version ${version}`;
  }

  const release = await debianRelease();
  if (!release) throw noRedis(shortfall);
  const cache = join(cacheHome(), 'hooklane', `redis-${release}-${process.arch}`);
  if (!(await isUsable(cache))) {
    announce(`Redis 7.0 or later is not installed. Unpacking your distribution's package into ${cache} (once).`);
    await fillCache(cache).catch((error: unknown) => {
      throw noRedis(`${shortfall}, and fetching one failed (${messageOf(error)})`);
    });
  }
  return unpackedBinary(cache);
}

function installedCandidates(): RedisBinary[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  if (process.platform === 'darwin') folders.push(...HOMEBREW_FOLDERS);
  return folders.flatMap((folder) => NAMES.map((name) => ({ command: resolve(folder, name), env: redisEnv() })));
}

/** Redis outlives the process that starts it and has no use for that process's secrets. */
function redisEnv(): NodeJS.ProcessEnv {
  const { PATH, HOME, TZ, LD_LIBRARY_PATH } = process.env;
  return { PATH, HOME, TZ, LD_LIBRARY_PATH };
}

function cacheHome(): string {
  const configured = process.env.XDG_CACHE_HOME;
  return configured && isAbsolute(configured) ? configured : join(homedir(), '.cache');
}

async function unpackedBinary(root: string): Promise<RedisBinary> {
  const lib = join(root, 'usr/lib');
  const multiarch = (await readdir(lib).catch(() => [])).filter((name) => name.includes('-linux-'));
  return {
    command: join(root, 'usr/bin/redis-server'),
    env: { ...redisEnv(), LD_LIBRARY_PATH: [lib, ...multiarch.map((name) => join(lib, name))].join(delimiter) },
  };
}

/** The cache appears whole, by a rename, so several processes may fill it at once. */
async function fillCache(cache: string): Promise<void> {
  await mkdir(dirname(cache), { recursive: true, mode: 0o700 });
  const scratch = await mkdtemp(`${cache}.tmp-`);
  try {
    const root = await unpackRedisPackages(scratch);
    const version = await versionOf(await unpackedBinary(root));
    if (!isRecent(version)) throw new Error(version ? `the package is version ${version}` : 'it does not run here');
    try {
      await rename(root, cache);
    } catch {
      // Another process was first, or a damaged copy is in the way.
      if (await isUsable(cache)) return;
      await rename(cache, join(scratch, 'damaged'));
      await rename(root, cache);
    }
  } catch (error) {
    if (!(await isUsable(cache))) throw error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

async function isUsable(root: string): Promise<boolean> {
  return isRecent(await versionOf(await unpackedBinary(root)));
}

/** Undefined for a binary that is missing or does not run. */
async function versionOf({ command, env }: RedisBinary): Promise<string | undefined> {
  try {
    const { stdout } = await promisify(execFile)(command, ['--version'], { env, timeout: 20_000 });
    return /\bv=(\d+\.\d+\.\d+)/.exec(stdout)?.[1];
  } catch {
    return undefined;
  }
}

/** Valkey's versions begin at 7.2, so one rule serves both. */
function isRecent(version: string | undefined): boolean {
  return version !== undefined && Number.parseInt(version, 10) >= MIN_REDIS_MAJOR;
}

function noRedis(shortfall: string): SetupError {
  const cure =
    process.platform === 'darwin'
      ? 'Get it with: brew install redis'
      : 'Install one, or set WEBHOOK_REDIS_URL=redis://127.0.0.1:6379 after: ' +
        'docker run -d -p 127.0.0.1:6379:6379 -v hooklane-redis:/data redis:7 --appendonly yes';
  return new SetupError(`Hooklane needs Redis 7.0 or later, or Valkey, but ${shortfall}. ${cure}`);
}
