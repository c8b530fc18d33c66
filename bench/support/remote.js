// Calls between the harness and its helper processes, over Node's IPC channel.
import { startChild } from './child.js';

/**
 * Starts a script that calls `answerCalls`.
 * @param {import('./scope.js').Scope} scope
 * @param {string} name
 * @param {URL} script
 * @returns {{pid: number, call: (method: string, argument?: unknown) => Promise<any>}}
 */
export function startRemote(scope, name, script) {
  const child = startChild(scope, name, script, { ipc: true }).process;
  const pending = new Map();
  let calls = 0;

  child.on('message', ({ id, result, error }) => {
    const { resolve, reject } = pending.get(id);
    pending.delete(id);
    if (error) reject(error);
    else resolve(result);
  });

  return {
    pid: child.pid,
    call: (method, argument) =>
      new Promise((resolve, reject) => {
        const id = calls++;
        pending.set(id, { resolve, reject });
        child.send({ id, method, argument }, (error) => error && reject(error));
      }),
  };
}

/**
 * Serves the parent's calls, and exits when the parent is gone.
 * @param {Record<string, (argument: any) => unknown>} methods
 */
export function answerCalls(methods) {
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ id, method, argument }) => {
    try {
      process.send({ id, result: await methods[method](argument) });
    } catch (error) {
      process.send({ id, error });
    }
  });
}
