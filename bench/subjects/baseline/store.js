// What the baseline's API and worker share.
import { Redis } from 'ioredis';

export const QUEUE = 'deliveries';
export const RETENTION_SECONDS = 7 * 24 * 60 * 60;

export const keys = {
  event: (id) => `event:${id}`,
  subscription: (id) => `subscription:${id}`,
  subscribers: (type, account) => (account ? `subscribers:${type}:${account}` : `subscribers:${type}`),
  attempts: (subscriptionId) => `attempts:${subscriptionId}`,
};

/**
 * @param {import('ioredis').RedisOptions} [options]
 * @returns {Redis}
 */
export function connect(options) {
  return new Redis(process.env.REDIS_URL, { maxRetriesPerRequest: null, ...options });
}
