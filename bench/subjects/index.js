import { startBaseline } from './baseline/index.js';
import { startHooklane } from './hooklane.js';
import { startLimit } from './limit/index.js';

/**
 * @typedef {object} Setting what a subject is started with
 * @property {import('../support/scope.js').Scope} scope
 * @property {string} redisUrl
 * @property {import('ioredis').Redis} redis
 * @property {number} workers
 * @property {number} [tenants] with these, every event is addressed to one of that many accounts
 * @property {string} [folder] another build of Hooklane
 * @property {Record<string, string | undefined>} [env] further settings of Hooklane
 * @property {import('../load/payloads.js').PayloadKind} payloadKind
 * @property {import('../load/payloads.js').Payloads} payloads
 * @property {string} [caFile] the authority behind an HTTPS receiver
 * @property {string} [profilePrefix] how the paths of CPU profiles begin
 */

/**
 * @typedef {object} Events a run of events with consecutive serial numbers
 * @property {string} type
 * @property {number} first
 * @property {number} count
 * @property {number} [batchSize] without it, each event is a request of its own
 */

/**
 * @typedef {object} Subject
 * @property {boolean} stores whether it keeps anything in Redis; only then has it `hold`, `backlog` and `release`
 * @property {() => Record<string, number[]>} pids by role
 * @property {(type: string, urls: string[]) => Promise<string[]>} subscribe gives the signing secrets
 * @property {(type: string, urls: string[]) => Promise<string[]>} [subscribeTenants] the same, with an account for each
 * @property {(events: Events) => Promise<void>} publish as fast as it takes them; resolves when all are accepted
 * @property {() => Promise<unknown>} [hold] lets deliveries pile up
 * @property {() => Promise<number>} [backlog] how many deliveries wait
 * @property {() => Promise<void>} [release] has fresh workers send what was held
 * @property {{bytes: () => Promise<number>, caughtUp: () => Promise<unknown>}} [archive]
 * @property {object} [hooklane] its API, for scenarios that have no other subject
 */

/** @type {Record<string, (setting: Setting) => Promise<Subject>>} */
export const subjects = {
  hooklane: startHooklane,
  sqlite: (setting) => startHooklane(setting, 'sqlite'),
  postgres: (setting) => startHooklane(setting, 'postgres'),
  baseline: startBaseline,
  limit: startLimit,
};
