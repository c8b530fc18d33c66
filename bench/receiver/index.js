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
 * @param {{delayMs?: number, certificate?: import('./certificate.js').Certificate}} [options]
 * @returns {Promise<Receiver>}
 */
export async function startReceiver(scope, kind, options = {}) {
  const remote = startRemote(scope, `${kind}-receiver`, new URL(`${kind}-process.js`, import.meta.url));
  const origin = `${options.certificate ? 'https' : 'http'}://127.0.0.1:${await remote.call('listen', options)}`;
  return { ...remote, urls: (count) => Array.from({ length: count }, (_, index) => `${origin}/${index}`) };
}
