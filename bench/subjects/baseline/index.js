import { newToken, Service } from '../service.js';

/**
 * The baseline: Fastify and BullMQ with one job for each delivery, behind the same routes as Hooklane.
 * @param {import('../index.js').Setting} setting
 * @returns {Promise<import('../index.js').Subject>}
 */
export async function startBaseline(setting) {
  const token = newToken();
  const env = { REDIS_URL: setting.redisUrl, TOKEN: token, CA_FILE: setting.caFile };
  const service = await Service.start(setting, token, (role, port) => ({
    script: new URL(`${role}-process.js`, import.meta.url),
    env: { ...env, PORT: port },
  }));

  return {
    stores: true,
    pids: () => service.pids(),
    publish: (events) => service.publish(events),
    subscribe: async (type, urls) => (await service.subscribe(token, type, urls)).map(({ secret }) => secret),
    subscribeTenants: (type, urls) => service.subscribeTenants(type, urls),
    hold: () => service.stopWorkers(),
    backlog: async () => (await service.call('GET', '/backlog', token)).backlog,
    release: () => service.startWorkers(),
  };
}
