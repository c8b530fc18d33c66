import t from 'tap';
import { archiveFaultsOf, faultsOf } from '../faults/support/faults.js';
import { startProxy } from '../faults/support/proxy.js';
import { startPostgres } from '../support/postgres.js';
import { startRedis } from '../support/redis.js';
import { soak } from './support/soak.js';

const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const [proxy, postgres] = await Promise.all([startProxy(t, redis.port), startPostgres(t)]);

await t.test('one Redis and PostgreSQL, under faults of every kind', (t) =>
  soak(t, {
    env: { WEBHOOK_REDIS_URL: proxy.url, WEBHOOK_ARCHIVE_URL: postgres.url },
    masters: [redis],
    faultsFor: (rig, random) => ({
      ...faultsOf({ rig, redis, proxy, random }),
      ...archiveFaultsOf({ rig, proxy, postgres, random }),
    }),
  }),
);
