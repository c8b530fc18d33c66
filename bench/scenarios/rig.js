import { startRedis } from '../../test/support/redis.js';
import { loadPayloads } from '../load/payloads.js';
import { createCertificate } from '../receiver/certificate.js';
import { startReceiver } from '../receiver/index.js';
import { subjects } from '../subjects/index.js';

/** All of one length, so that an event takes the same room whoever hears it. */
export const TYPES = { measured: 'bench.live', unheard: 'bench.void', idle: 'bench.idle', hanging: 'bench.hang' };

export const TENANT_ORIGINS = 100;

/**
 * @typedef {object} Conditions
 * @property {number} [subscriptions] how many receive every measured event
 * @property {number} [tenants] in place of those: accounts with a subscription each, of which one gets each event
 * @property {string} [maxmemory] of Redis
 * @property {string} [folder] another build of Hooklane
 * @property {Record<string, string | undefined>} [env] further settings of Hooklane
 * @property {'everysec' | 'always'} [appendfsync]
 * @property {number} [workers]
 * @property {import('../load/payloads.js').PayloadKind} [payloadKind]
 * @property {boolean} [https]
 * @property {number} [delayMs] how long the receiver takes to answer
 */

/** @typedef {Awaited<ReturnType<typeof startRig>>} Rig */

/**
 * Starts a fresh Redis, a receiver and the subject, and subscribes the receiver.
 * @param {import('../support/scope.js').Scope} scope
 * @param {string} subjectName
 * @param {Conditions & {profilePrefix?: string}} conditions
 */
export async function startRig(scope, subjectName, conditions) {
  const { tenants, maxmemory = '0', folder, env } = conditions;
  const {
    subscriptions = tenants ? 1 : 10,
    appendfsync = 'everysec',
    workers = 1,
    payloadKind = 'kilobyte',
  } = conditions;
  const payloads = loadPayloads(payloadKind);
  const certificate = conditions.https ? createCertificate(scope.folder) : undefined;

  const [redis, receiver] = await Promise.all([
    startRedis(scope, { args: ['--appendonly', 'yes', '--appendfsync', appendfsync, '--maxmemory', maxmemory] }),
    startReceiver(scope, 'healthy', { delayMs: conditions.delayMs, certificate, origins: tenants && TENANT_ORIGINS }),
  ]);
  const subject = await subjects[subjectName]({
    scope,
    redisUrl: redis.url,
    redis: redis.client,
    workers,
    tenants,
    folder,
    env,
    payloadKind,
    payloads,
    caFile: certificate?.caFile,
    profilePrefix: conditions.profilePrefix,
  });
  const secrets = await (tenants
    ? subject.subscribeTenants(TYPES.measured, receiver.urls(tenants))
    : subject.subscribe(TYPES.measured, receiver.urls(subscriptions)));
  await receiver.call('admit', { secrets, tenants });

  let serial = 0;
  return {
    scope,
    subject,
    receiver,
    subscriptions,
    payloads,
    /** @type {import('ioredis').Redis} */
    redis: redis.client,

    /** Rounds a number of events up to whole passes over the payloads, so that every run has the same mix. */
    wholeCycles: (count) => Math.ceil(count / payloads.cycle) * payloads.cycle,

    /**
     * Numbers the next events, and tells the receiver that they are coming.
     * @returns {Promise<import('../subjects/index.js').Events>}
     */
    async expect(count) {
      const events = { type: TYPES.measured, first: serial, count };
      serial += count;
      await receiver.call('expect', events);
      return events;
    },

    /**
     * Waits for every delivery of the expected events.
     * @returns {Promise<{times: Float64Array, first: number, last: number}>}
     */
    async arrivals() {
      const times = await receiver.call('arrivals');
      return { times, first: times.reduce((a, b) => Math.min(a, b)), last: times.reduce((a, b) => Math.max(a, b)) };
    },
  };
}
