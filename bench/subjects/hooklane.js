import { randomBytes } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { newToken, Service } from './service.js';

const BINARY = new URL('../../bin/hooklane.cjs', import.meta.url);
const SUBSCRIPTIONS_PER_ACCOUNT = 10_000;

/**
 * Hooklane as users run it: default settings, separate API and worker processes, and only its public routes.
 * @param {import('./index.js').Setting} setting
 * @returns {Promise<import('./index.js').Subject>}
 */
export async function startHooklane(setting) {
  const env = {
    WEBHOOK_REDIS_URL: setting.redisUrl,
    WEBHOOK_REGISTRATION_TOKEN: newToken(),
    WEBHOOK_TRIGGER_TOKEN: newToken(),
    WEBHOOK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    WEBHOOK_ALLOW_NETWORKS: '127.0.0.0/8',
    WEBHOOK_CA_FILE: setting.caFile,
  };
  const started = { api: 0, worker: 0 };
  const service = await Service.start(setting, env.WEBHOOK_TRIGGER_TOKEN, (role, port) => ({
    script: BINARY,
    args: [role],
    nodeArgs: setting.profilePrefix && profilerArgs(`${setting.profilePrefix}-${role}${++started[role]}.cpuprofile`),
    env: { ...env, [role === 'api' ? 'WEBHOOK_PORT' : 'WEBHOOK_WORKER_PORT']: port },
  }));

  const subscriptions = [];
  const callEach = (method, body) =>
    Promise.all(subscriptions.map(({ id, token }) => service.call(method, `/subscriptions/${id}`, token, body)));

  async function subscribe(type, urls) {
    const secrets = [];
    while (secrets.length < urls.length) {
      const account = { user_id: `bench-${subscriptions.length}` };
      const { token } = await service.call('POST', '/account', env.WEBHOOK_REGISTRATION_TOKEN, account);
      const share = urls.slice(secrets.length, secrets.length + SUBSCRIPTIONS_PER_ACCOUNT);
      for (const { id, secret } of await service.subscribe(token, type, share)) {
        subscriptions.push({ id, token });
        secrets.push(secret);
      }
    }
    return secrets;
  }

  return {
    stores: true,
    pids: () => service.pids(),
    publish: (events) => service.publish(events),
    subscribe,
    // The worker keeps running, since it is the worker that moves events from the log into the lanes.
    hold: () => callEach('PATCH', { is_active: false }),
    backlog: async () => (await callEach('GET')).reduce((sum, { backlog }) => sum + backlog, 0),
    async release() {
      await service.stopWorkers();
      await callEach('PATCH', { is_active: true });
      await service.startWorkers();
    },
  };
}

function profilerArgs(file) {
  return ['--cpu-prof', `--cpu-prof-dir=${dirname(file)}`, `--cpu-prof-name=${basename(file)}`];
}
