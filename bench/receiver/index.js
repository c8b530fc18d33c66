import { startRemote } from '../support/remote.js';

/**
 * @typedef {object} Receiver
 * @property {number} pid
 * @property {(count: number) => string[]} urls one for each subscription
 * @property {(method: string, argument?: unknown) => Promise<any>} call see the process's `answerCalls`
 */

/**
 * @param {import('../support/scope.js').Scope} scope
 * @param {'healthy' | 'hanging'} kind
 * @param {{origins?: number, delayMs?: number, certificate?: import('./certificate.js').Certificate}} [options]
 * @returns {Promise<Receiver>}
 */
export async function startReceiver(scope, kind, options = {}) {
  const remote = startRemote(scope, `${kind}-receiver`, new URL(`${kind}-process.js`, import.meta.url));
  const ports = await Promise.all(Array.from({ length: options.origins ?? 1 }, () => remote.call('listen', options)));
  const originOf = (index) => `${options.certificate ? 'https' : 'http'}://127.0.0.1:${ports[index % ports.length]}`;
  return { ...remote, urls: (count) => Array.from({ length: count }, (_, index) => `${originOf(index)}/${index}`) };
}
