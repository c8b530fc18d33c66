import t from 'tap';
import { startSentinel } from '../support/topologies.js';
import { until } from '../support/wait.js';
import { produce, progress, startLoad } from './support/load.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { steadyTraffic } from './support/traffic.js';
import { assertNothingLost } from './support/verdict.js';

t.test('with WEBHOOK_MIN_REPLICAS=1 a Sentinel failover under load loses nothing', async (t) => {
  const { master, replicas, url } = await startSentinel(t);
  const rig = await startRig(t, { ...QUICK_RETRIES, WEBHOOK_REDIS_URL: url, WEBHOOK_MIN_REPLICAS: '1' });
  const load = startLoad(t, rig.hooklane, rig.ledger, await steadyTraffic(rig));
  await progress(rig.ledger, 1000);

  await master.kill();
  const killedAt = Date.now();
  const roles = () => Promise.all(replicas.map(async ({ client }) => (await client.role())[0]));
  // A Sentinel that was starved of CPU distrusts itself for 30 s.
  await until(async () => (await roles()).includes('master'), { timeout: 90_000, label: 'a new master' });
  await produce(rig.hooklane, rig.ledger, 'busy', 1);
  t.comment(`triggers were accepted again after ${Date.now() - killedAt} ms`);
  await progress(rig.ledger, 1000);

  await load.stop();
  await assertNothingLost(t, rig);
  t.same(rig.crashes(), []);
});
