import { execFile } from 'node:child_process';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../../domain/errors.js';

const REDIS_PACKAGES = ['redis-server', 'redis-tools'];
// apt itself needs these, so they are installed, and they must match the running system.
const SYSTEM_LIBRARIES = ['libc6', 'libsystemd0', 'libgcc-s1', 'libstdc++6'];
// These hooks maintain the system's own package state, which is not ours to touch.
const WITHOUT_HOOKS = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success']
  .map((hook) => `#clear APT::Update::${hook};\n`)
  .join('');

/** A name such as `debian-12` on Debian, Ubuntu and their derivatives; elsewhere undefined. */
export async function debianRelease(): Promise<string | undefined> {
  const text = await readFile('/etc/os-release', 'utf8').catch(() => '');
  const field = (name: string): string => new RegExp(`^${name}=["']?([\\w. -]*)`, 'm').exec(text)?.[1] ?? '';
  if (!/\b(debian|ubuntu)\b/.test(`${field('ID')} ${field('ID_LIKE')}`)) return undefined;
  return `${field('ID')}-${field('VERSION_ID') || 'rolling'}`;
}

/**
 * Unpacks Redis and its libraries below `scratch` and returns the root of the unpacked tree. apt checks the
 * signatures as usual but keeps its state in `scratch`, so this needs no root and installs nothing.
 */
export async function unpackRedisPackages(scratch: string): Promise<string> {
  const lists = join(scratch, 'lists');
  const cache = join(scratch, 'cache');
  const config = join(scratch, 'apt.conf');
  const root = join(scratch, 'root');
  await mkdir(join(lists, 'partial'), { recursive: true });
  await mkdir(join(cache, 'archives/partial'), { recursive: true });
  await writeFile(config, `${WITHOUT_HOOKS}Acquire::Languages "none";\n`);
  const ownState = ['-c', config, '-o', `Dir::State::Lists=${lists}`, '-o', `Dir::Cache=${cache}`];

  // One broken third-party source fails the update although the distribution's own lists arrived.
  const updateFailure = await run('apt-get', [...ownState, 'update'], scratch).then(
    () => undefined,
    (error: unknown) => error,
  );
  // The libraries' package names differ between releases.
  const depends = await run('apt-cache', [...ownState, 'depends', 'redis-tools'], scratch).catch(() => {
    throw updateFailure ?? new Error('apt found no Redis package; are its sources reachable?');
  });
  const libraries = (depends.match(/(?<=Depends: )lib\S+/g) ?? []).filter((name) => !SYSTEM_LIBRARIES.includes(name));
  await run('apt-get', [...ownState, 'download', ...REDIS_PACKAGES, ...libraries], scratch);

  for (const file of await readdir(scratch)) {
    if (file.endsWith('.deb')) await run('dpkg', ['-x', file, root], scratch);
  }
  return root;
}

async function run(command: string, args: string[], cwd: string): Promise<string> {
  try {
    const env = { ...process.env, LC_ALL: 'C' };
    return (await promisify(execFile)(command, args, { cwd, env, timeout: 300_000 })).stdout;
  } catch (error) {
    throw new Error(`${command}: ${messageOf(error).trim().split('\n').at(-1)}`, { cause: error });
  }
}
