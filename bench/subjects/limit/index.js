import { startRemote } from '../../support/remote.js';
import { newToken, Service } from '../service.js';

async function startForwarder(setting) {
  const token = newToken();
  const service = await Service.start({ ...setting, workers: 0 }, token, (_role, port) => ({
    script: new URL('forwarder-process.js', import.meta.url),
    env: { TOKEN: token, CA_FILE: setting.caFile, PORT: port },
  }));
  return {
    stores: false,
    pids: () => ({ api: service.pids().api }),
    subscribeTenants: (type, urls) => service.subscribeTenants(type, urls),
    publish: (events) => service.publish(events),
  };
}

/**
 * The limit: one process that makes the events itself and sends them signed, with no API and nothing stored. Where
 * each trigger makes only one delivery, taking it in is half the work, so there the limit is a route that forwards it.
 * @param {import('../index.js').Setting} setting
 * @returns {Promise<import('../index.js').Subject>}
 */
export async function startLimit(setting) {
  if (setting.tenants) return startForwarder(setting);
  const { scope, payloadKind, caFile } = setting;
  const sender = startRemote(scope, 'sender', new URL('sender-process.js', import.meta.url));
  await sender.call('configure', { payloadKind, caFile });
  return {
    stores: false,
    pids: () => ({ worker: [sender.pid] }),
    subscribe: (type, urls) => sender.call('subscribe', { type, urls }),
    publish: (events) => sender.call('publish', events),
  };
}
