// What src/store/redis/bullmq-internals.ts assumes of BullMQ. Run this first when its version is raised.
import { readFileSync } from 'node:fs';
import { Worker } from 'bullmq';
import t from 'tap';
import { parseRedisUrl } from '../../dist/src/domain/redis-url.js';
import { forBullMq, pacedBackend } from '../../dist/src/store/redis/bullmq-internals.js';
import { connect } from '../../dist/src/store/redis/connection.js';
import { Jobs } from '../../dist/src/store/redis/jobs.js';
import { JOBS_PREFIX } from '../../dist/src/store/redis/keys.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

async function scene(t, args = []) {
  const closers = [];
  t.teardown(async () => {
    for (const close of closers.reverse()) await close();
  });
  const redis = await startRedis({ teardown: (close) => closers.push(close) }, { args });
  async function open(temper) {
    const connection = await connect({ address: parseRedisUrl(redis.url) }, temper, () => {});
    closers.push(() => connection.disconnect());
    return connection;
  }
  const errors = [];
  const jobs = new Jobs(await open('steady'), 1, (error) => errors.push(error));
  closers.push(() => jobs.close());
  await jobs.ready();

  async function work(name, process, options) {
    const connection = forBullMq(await open('patient'));
    const worker = new Worker(name, process, { connection, prefix: JOBS_PREFIX, ...options }, pacedBackend);
    closers.push(() => worker.close(true));
    await worker.on('error', (error) => errors.push(error)).waitUntilReady();
    return worker;
  }
  return { client: redis.client, jobs, errors, work };
}

t.test('the version is pinned to the one that is installed', async (t) => {
  const read = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url)));
  t.equal(read('package.json').dependencies.bullmq, read('node_modules/bullmq/package.json').version);
});

t.test("a lease is held exactly while its job's lock is", async (t) => {
  const { jobs, work } = await scene(t);
  const worker = await work('lanes', null, { lockDuration: 60_000 });
  async function take(token) {
    jobs.wakeLanes(0, Date.now());
    const job = await until(() => worker.getNextJob(token, { block: false }));
    return [job, { jobId: job.id, token }];
  }
  const [finished, lease] = await take('first');
  t.equal(await jobs.isHeld(lease), true);
  t.equal(await jobs.isHeld({ ...lease, token: 'another' }), false);
  await finished.moveToCompleted(null, 'first', false);
  t.equal(await jobs.isHeld(lease), false, 'not after the job has ended');

  const [abandoned, lapsing] = await take('second');
  await abandoned.extendLock('second', 1);
  await until(async () => !(await jobs.isHeld(lapsing)));
  t.equal(await abandoned.getState(), 'active', 'nor once the lock has run out, which the public state does not show');
});

t.test('jobs are added, scheduled and run while Redis is full', async (t) => {
  const { client, jobs, errors, work } = await scene(t);
  const done = new Set();
  for (const name of ['lanes', 'upkeep']) (await work(name, async () => {})).on('completed', () => done.add(name));
  await client.config('SET', 'maxmemory', 1);
  await t.rejects(client.set('key', 'value'), /OOM/);
  jobs.wakeLanes(0, Date.now() + 20);
  await jobs.ensureUpkeep(['sweep']);
  await until(() => done.size === 2);
  t.same(errors, []);
});

t.test('a worker that Redis refuses asks at most five times a second', async (t) => {
  const { client, errors, work } = await scene(t);
  const worker = await work('lanes', async () => {}, { autorun: false, skipStalledCheck: true });
  await client.config('SET', 'min-replicas-to-write', 1);
  const began = performance.now();
  void worker.run();
  await until(() => errors.length >= 4);
  t.ok(errors.length <= (performance.now() - began) / 190);
  t.match(errors[0].message, /NOREPLICAS/);
});

t.test('BullMQ writes nothing to the console, and still knows that Redis can wait for under a second', async (t) => {
  const warnings = t.capture(console, 'warn');
  const { work } = await scene(t, ['--maxmemory-policy', 'allkeys-lru']);
  const worker = await work('lanes', async () => {});
  t.same(warnings(), []);
  t.equal(worker.minimumBlockTimeout, 0.001);
});

t.test('upkeep that a clock step has put an hour ahead is back at the next check', async (t) => {
  const { jobs, work } = await scene(t);
  const realNow = Date.now;
  Date.now = () => realNow() + 3_600_000;
  await jobs.ensureUpkeep(['sweep']).finally(() => {
    Date.now = realNow;
  });
  let runs = 0;
  await work('upkeep', async () => void runs++);
  await jobs.ensureUpkeep(['sweep']);
  t.ok(await until(() => runs >= 2));
});
