import { startRemote } from '../../support/remote.js';

/**
 * The limit: one process that makes the events itself and sends them signed, with no API and nothing stored.
 * @param {import('../index.js').Setting} setting
 * @returns {Promise<import('../index.js').Subject>}
 */
export async function startLimit({ scope, payloadKind, caFile }) {
  const sender = startRemote(scope, 'sender', new URL('sender-process.js', import.meta.url));
  await sender.call('configure', { payloadKind, caFile });
  return {
    stores: false,
    pids: () => ({ worker: [sender.pid] }),
    subscribe: (type, urls) => sender.call('subscribe', { type, urls }),
    publish: (events) => sender.call('publish', events),
  };
}
