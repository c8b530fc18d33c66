import t from 'tap';
import { JOBS_PREFIX, logKeys } from '../../dist/src/store/redis/keys.js';
import { archiveFaultsOf, workerFaultsOf } from '../faults/support/faults.js';
import { startPostgres } from '../support/postgres.js';
import { startCluster } from '../support/topologies.js';
import { soak } from './support/soak.js';

const [cluster, postgres] = await Promise.all([startCluster(t), startPostgres(t)]);

// No proxy can stand before a cluster, so slots move in place of the faults that cut a connection.
await t.test('a cluster of three masters and PostgreSQL, under faults and moving slots', (t) =>
  soak(t, {
    env: { WEBHOOK_REDIS_URL: cluster.url, WEBHOOK_SHARDS: '3', WEBHOOK_ARCHIVE_URL: postgres.url },
    masters: cluster.masters,
    faultsFor: (rig, random) => ({
      ...workerFaultsOf({ rig, random }),
      ...archiveFaultsOf({ rig, postgres, random }),
      "a shard's slot moves": () => cluster.moveSlotOf(rig.store.shards.at(random(3)).keys.key('meta')),
      "the log's slot moves": () => cluster.moveSlotOf(logKeys.key('meta')),
      "BullMQ's slot moves": () => cluster.moveSlotOf(JOBS_PREFIX),
    }),
  }),
);
