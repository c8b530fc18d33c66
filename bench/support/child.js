import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const STOP_GRACE_MS = 20_000;

// The caller's own settings must not reach a subject: every run measures the defaults.
const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('WEBHOOK_')));

/**
 * @typedef {object} Child
 * @property {import('node:child_process').ChildProcess} process
 * @property {() => Promise<void>} stop
 */

/**
 * Starts a Node process that ends with the scope, and fails the scope if it ends sooner.
 * @param {import('./scope.js').Scope} scope
 * @param {string} name
 * @param {URL} script
 * @param {{args?: string[], nodeArgs?: string[], env?: Record<string, string | number | undefined>, ipc?: boolean}} [options]
 * @returns {Child}
 */
export function startChild(scope, name, script, { args = [], nodeArgs = [], env = {}, ipc = false } = {}) {
  // A file, not a pipe: the subject pays for its logging, and the load generator does not.
  const logFile = join(scope.folder, `${name}.log`);
  const log = openSync(logFile, 'a');
  const child = spawn(process.execPath, [...nodeArgs, fileURLToPath(script), ...args], {
    cwd: scope.folder,
    env: { ...inherited, ...env },
    stdio: ['ignore', log, log, ...(ipc ? ['ipc'] : [])],
    serialization: 'advanced',
  });
  closeSync(log);

  let stopping = false;
  const exited = once(child, 'exit').then(
    ([code, signal]) => {
      if (stopping) return;
      scope.fail(new Error(`The ${name} ended with ${signal ?? code}:\n${readFileSync(logFile, 'utf8').slice(-2000)}`));
    },
    (error) => scope.fail(error),
  );

  async function stop() {
    stopping = true;
    // Node writes a CPU profile only on an orderly exit.
    child.kill('SIGTERM');
    const force = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_MS);
    await exited;
    clearTimeout(force);
  }

  scope.teardown(stop);
  return { process: child, stop };
}
