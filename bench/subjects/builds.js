// Other builds of Hooklane, to be measured beside this one.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hooklane-bench');

/** @typedef {{name: string, folder: string}} Build */

const git = (...args) => execFileSync('git', args, { cwd: ROOT, maxBuffer: 2 ** 30, stdio: 'pipe' });
const isBuilt = (folder) => existsSync(join(folder, 'dist/.built'));
const lockedIn = (folder) => JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8')).packages;

/** Whether this tree has every package that the other runs with, in the same version. */
function sharesPackages(folder) {
  const ours = lockedIn(ROOT);
  return Object.entries(lockedIn(folder)).every(
    ([path, { version, dev }]) => path === '' || dev || ours[path]?.version === version,
  );
}

/**
 * Builds a commit, once, outside the tree.
 * @param {string} revision
 * @returns {Build}
 */
export function buildOfCommit(revision) {
  let commit;
  try {
    commit = git('rev-parse', '--verify', '--end-of-options', `${revision}^{commit}`).toString().trim();
  } catch {
    throw new Error(`'${revision}' is not a commit of this repository`);
  }
  const build = { name: commit.slice(0, 7), folder: join(CACHE, commit) };
  const { folder } = build;
  const modules = join(folder, 'node_modules');
  // A link to this tree's packages holds only while they stay the same.
  const isOwn = existsSync(join(folder, '.own-packages'));
  if (isBuilt(folder) && existsSync(modules) && (isOwn || sharesPackages(folder))) return build;

  console.error(`Building ${build.name} in ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  execFileSync('tar', ['-x', '-C', folder], { input: git('archive', commit) });
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder, stdio: ['ignore', 2, 2] });
  if (sharesPackages(folder)) symlinkSync(realpathSync(join(ROOT, 'node_modules')), modules);
  else {
    run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error');
    writeFileSync(join(folder, '.own-packages'), '');
  }
  run(process.execPath, 'scripts/build.js');
  return build;
}

/**
 * @param {string} folder a copy of the project with its `bin`, `dist`, `package.json` and `node_modules`
 * @returns {Build}
 */
export function buildInFolder(folder) {
  const missing = ['bin/hooklane.cjs', 'dist', 'package.json', 'node_modules'].find(
    (path) => !existsSync(join(folder, path)),
  );
  if (missing) throw new Error(`${folder} is not a built copy of Hooklane: it has no ${missing}`);
  return { name: basename(folder), folder };
}
