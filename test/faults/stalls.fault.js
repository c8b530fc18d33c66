import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';
import { killDuringDelivery, RESUME_WITHIN_MS } from './support/dead-worker.js';
import { progress, startLoad } from './support/load.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { steadyTraffic } from './support/traffic.js';
import { assertNothingLost } from './support/verdict.js';

// These mostly wait, each on a Redis of its own.
t.jobs = 3;

t.test('a delivery whose worker is killed twice resumes within 25 s and counts against no one', async (t) => {
  const rig = await startRig(t, { WEBHOOK_REDIS_URL: (await startRedis(t)).url }, { workers: 1 });
  const { account, subscription, delays } = await killDuringDelivery(rig, 2);
  t.ok(Math.max(...delays) <= RESUME_WITHIN_MS, `resumed after ${delays.join(' and ')} ms on default settings`);
  await assertNothingLost(t, rig);
  const path = `/subscriptions/${subscription.id}`;
  t.hasStrict((await account.get(path)).body, { failure_count: 0, last_failure_at: null });
  t.same(
    (await account.get(`${path}/attempts`)).body.data.map(({ attempt, status_code }) => [attempt, status_code]),
    [[1, 200]],
  );
});

t.test('a worker that thaws after its lane was given away sends nothing of what it had taken', async (t) => {
  // The envelope's `source` tells which worker sent it.
  const env = { WEBHOOK_REDIS_URL: (await startRedis(t)).url, WEBHOOK_SOURCE: 'thawed', WEBHOOK_TIMEOUT: '2m' };
  const { hooklane, store, workers, start } = await startRig(t, env, { workers: 1 });
  const [frozen] = workers;
  const held = [];
  const receiver = await startReceiver(t, async () => {
    // With one request open, whatever else the lane has taken waits in the worker.
    const taken = await store.redis.scard(store.shards.at(0).keys.key('taken', subscription.id));
    return held.length === 0 && taken > 1 ? new Promise((answer) => held.push(answer)) : 200;
  });
  const account = await hooklane.account();
  const subscription = await account.subscribe('thaw', receiver.url, { concurrency: 1 });
  const ids = await hooklane.triggerMany('thaw', 300);
  await until(() => held.length > 0);
  frozen.child.kill('SIGSTOP');
  held[0](200);

  const other = await start('worker', { WEBHOOK_SOURCE: 'other' });
  await until(async () => (await hooklane.admin.get('/admin/backlog')).body.backlog === 0, { timeout: 60_000 });
  t.same([...new Set(receiver.ids())].sort(), ids, 'the other worker delivered the rest');
  await other.kill('SIGTERM');

  const before = receiver.requests.length;
  frozen.child.kill('SIGCONT');
  const marker = await hooklane.trigger('thaw');
  await receiver.received(1, ({ id }) => id === marker.id);
  await frozen.kill('SIGTERM');
  t.same(
    receiver.requests.slice(before).map((request) => [request.id, request.json().source]),
    [[marker.id, 'thawed']],
  );
});

t.test('after 15 s without Redis everything resumes unaided, and /readyz tells the truth', async (t) => {
  const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
  const rig = await startRig(t, { ...QUICK_RETRIES, WEBHOOK_REDIS_URL: redis.url }, { workers: 1 });
  const statuses = (path) =>
    Promise.all([rig.api, ...rig.workers].map(async ({ url }) => (await fetch(url + path)).status));
  const load = startLoad(t, rig.hooklane, rig.ledger, await steadyTraffic(rig));
  await progress(rig.ledger, 300);

  await redis.kill();
  const seen = new Set();
  for (const end = Date.now() + 15_000; Date.now() < end; await sleep(500)) {
    seen.add(`ready ${await statuses('/readyz')}, alive ${await statuses('/healthz')}`);
  }
  t.same([...seen], ['ready 503,503, alive 200,200']);

  await redis.start();
  await until(async () => String(await statuses('/readyz')) === '200,200');
  await progress(rig.ledger, 300);
  await load.stop();
  await assertNothingLost(t, rig);
  t.same(rig.crashes(), []);
});
