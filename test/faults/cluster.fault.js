import t from 'tap';
import { JOBS_PREFIX, logKeys } from '../../dist/src/store/redis/keys.js';
import { addDocumentedUser } from '../support/redis-acl.js';
import { startCluster } from '../support/topologies.js';
import { until } from '../support/wait.js';
import { produce, progress, startLoad } from './support/load.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { steadyTraffic } from './support/traffic.js';
import { assertNothingLost } from './support/verdict.js';

const cluster = await startCluster(t, { replicated: true });
const [login] = await Promise.all([...cluster.masters, ...cluster.replicas].map(addDocumentedUser));
const env = { ...QUICK_RETRIES, WEBHOOK_REDIS_URL: cluster.url.replace('//', `//${login}@`), WEBHOOK_SHARDS: '3' };
const rig = await startRig(t, env);
const streams = await steadyTraffic(rig, 9);
const LOG = logKeys.key('meta');

await t.test('lanes are served on all three masters, each delivery once', async (t) => {
  for (const { event } of streams) await produce(rig.hooklane, rig.ledger, event, 30);
  t.equal((await assertNothingLost(t, rig)).duplicates, 0);
  for (const { client } of cluster.masters) t.not((await client.keys('hl:{s*}:attempts:*')).length, 0);
  t.equal((await rig.hooklane.admin.get('/admin/status')).body.workers, 2);
});

await t.test("a shard's slot, the log's and BullMQ's move under load", async (t) => {
  const load = startLoad(t, rig.hooklane, rig.ledger, streams);
  for (const key of [rig.store.shards.at(0).keys.key('meta'), LOG, JOBS_PREFIX]) {
    await progress(rig.ledger, 800);
    const startedAt = Date.now();
    const moved = await cluster.moveSlotOf(key);
    t.ok(moved > 5, `${moved} keys beside ${key} moved in ${Date.now() - startedAt} ms`);
  }
  await progress(rig.ledger, 800);
  await load.stop();
  await assertNothingLost(t, rig);
});

await t.test("WEBHOOK_MIN_REPLICAS asks the replica of the log's master, wherever the slot has gone", async (t) => {
  await rig.api.kill('SIGTERM');
  rig.api = await rig.start('api', { WEBHOOK_MIN_REPLICAS: '1' });
  await produce(rig.hooklane, rig.ledger, 'busy', 1);

  await cluster.moveSlotOf(LOG);
  const replica = cluster.replicas[cluster.masters.indexOf(await cluster.masterOf(LOG))];
  process.kill(replica.pid, 'SIGSTOP');
  const statuses = new Set();
  await until(async () => {
    const { status, body } = await rig.hooklane.producer.post('/trigger', { event: 'unheard', payload: 1 });
    statuses.add(status);
    return body.code === 'not_replicated';
  });
  t.same([...statuses], [503], "the old master's replica does not count");

  process.kill(replica.pid, 'SIGCONT');
  await produce(rig.hooklane, rig.ledger, 'busy', 1);
  await assertNothingLost(t, rig);
});

await t.test("a replica takes over from the log's master under load", async (t) => {
  const load = startLoad(t, rig.hooklane, rig.ledger, streams);
  await progress(rig.ledger, 500);
  const master = await cluster.masterOf(LOG);
  const replica = cluster.replicas[cluster.masters.indexOf(master)];
  await master.kill();
  // This spares the wait for the node timeout, which must be long on a loaded machine.
  await replica.client.cluster('FAILOVER', 'TAKEOVER');
  // The new master has no replica, so the API must do without.
  await rig.api.kill();
  rig.api = await rig.start('api');
  await progress(rig.ledger, 800);
  await load.stop();
  await assertNothingLost(t, rig);
  t.same(rig.crashes(), []);
  for (const { client } of cluster.masters.filter((other) => other !== master)) {
    t.same(await client.acl('LOG'), [], 'the documented ACL rules were enough');
  }
});
