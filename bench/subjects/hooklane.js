import { randomBytes } from 'node:crypto';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { userIdOf } from '../load/tenants.js';
import { archives, untilArchived } from './archive.js';
import { inParallel, newToken, Service } from './service.js';

const BINARY = new URL('../../bin/hooklane.cjs', import.meta.url);
const SUBSCRIPTIONS_PER_ACCOUNT = 10_000;

/**
 * Hooklane as users run it: default settings, separate API and worker processes, and only its public routes.
 * @param {import('./index.js').Setting} setting
 * @param {keyof typeof archives} [archiveKind] its archiver then has no delay, so that its work is part of every run
 * @returns {Promise<import('./index.js').Subject>}
 */
export async function startHooklane(setting, archiveKind) {
  const archive = await archives[archiveKind]?.(setting.scope);
  const env = {
    WEBHOOK_REDIS_URL: setting.redisUrl,
    WEBHOOK_REGISTRATION_TOKEN: newToken(),
    WEBHOOK_TRIGGER_TOKEN: newToken(),
    WEBHOOK_ADMIN_TOKEN: newToken(),
    WEBHOOK_ENCRYPTION_KEY: randomBytes(32).toString('base64'),
    WEBHOOK_ALLOW_NETWORKS: '127.0.0.0/8',
    WEBHOOK_CA_FILE: setting.caFile,
    ...(archive && { WEBHOOK_ARCHIVE_URL: archive.url, WEBHOOK_ARCHIVE_AFTER: '0s' }),
    ...setting.env,
  };
  const started = { api: 0, worker: 0 };
  const service = await Service.start(setting, env.WEBHOOK_TRIGGER_TOKEN, (role, port) => ({
    script: setting.folder ? pathToFileURL(join(setting.folder, 'bin/hooklane.cjs')) : BINARY,
    args: [role],
    nodeArgs: setting.profilePrefix && profilerArgs(`${setting.profilePrefix}-${role}${++started[role]}.cpuprofile`),
    env: { ...env, [role === 'api' ? 'WEBHOOK_PORT' : 'WEBHOOK_WORKER_PORT']: port },
  }));

  const subscriptions = [];
  const callEach = (method, body) =>
    inParallel(subscriptions, ({ id, token }) => service.call(method, `/subscriptions/${id}`, token, body));
  const register = async (userId) =>
    (await service.call('POST', '/account', env.WEBHOOK_REGISTRATION_TOKEN, { user_id: userId })).token;

  async function subscribe(type, urls) {
    const secrets = [];
    while (secrets.length < urls.length) {
      const token = await register(`bench-${subscriptions.length}`);
      const share = urls.slice(secrets.length, secrets.length + SUBSCRIPTIONS_PER_ACCOUNT);
      for (const { id, secret } of await service.subscribe(token, type, share)) {
        subscriptions.push({ id, token });
        secrets.push(secret);
      }
    }
    return secrets;
  }

  const subscribeTenants = (event, urls) =>
    inParallel(urls, async (url, tenant) => {
      const token = await register(userIdOf(tenant));
      const { id, secret } = await service.call('POST', '/subscribe', token, { event, url });
      subscriptions[tenant] = { id, token };
      return secret;
    });

  return {
    stores: true,
    pids: () => ({ ...service.pids(), ...(archiveKind === 'postgres' && { database: archive.pids() }) }),
    publish: (events) => service.publish(events),
    subscribe,
    subscribeTenants,
    // The worker keeps running, since it is the worker that moves events from the log into the lanes.
    hold: () => callEach('PATCH', { is_active: false }),
    backlog: async () => (await callEach('GET')).reduce((sum, { backlog }) => sum + backlog, 0),
    async release() {
      await service.stopWorkers();
      await callEach('PATCH', { is_active: true });
      await service.startWorkers();
    },
    archive: archive && { bytes: archive.bytes, caughtUp: () => untilArchived(setting.redis) },
    hooklane: {
      subscriptions,
      register,
      call: (...request) => service.call(...request),
      trigger: (body) => service.call('POST', '/trigger', env.WEBHOOK_TRIGGER_TOKEN, body),
      adminToken: env.WEBHOOK_ADMIN_TOKEN,
      async restartWorkers(settings) {
        await service.stopWorkers();
        Object.assign(env, settings);
        await service.startWorkers();
      },
    },
  };
}

function profilerArgs(file) {
  return ['--cpu-prof', `--cpu-prof-dir=${dirname(file)}`, `--cpu-prof-name=${basename(file)}`];
}
