import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { startInProcess, useRealReplyTimeout } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { infoNumber } from '../support/redis-info.js';
import { startReplicated } from '../support/topologies.js';
import { freePort, until } from '../support/wait.js';

useRealReplyTimeout();
const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const hooklane = await startInProcess(t, { redis });
const readiness = async () => (await fetch(`${hooklane.url}/readyz`)).status;

/** Counts time in ticks of the event loop, which the service shares, so that a stall of this process is left out. */
function startStopwatch() {
  const tickMs = 50;
  let ms = 0;
  const timer = setInterval(() => {
    ms += tickMs;
  }, tickMs).unref();
  return function stop() {
    clearInterval(timer);
    return ms;
  };
}

const outages = {
  down: { begin: () => redis.kill(), end: () => redis.start() },
  frozen: { begin: () => process.kill(redis.pid, 'SIGSTOP'), end: () => process.kill(redis.pid, 'SIGCONT') },
  'a read-only replica': {
    begin: async () => redis.client.replicaof('127.0.0.1', await freePort()),
    end: () => redis.client.replicaof('NO', 'ONE'),
  },
};

for (const [state, { begin, end }] of Object.entries(outages)) {
  await t.test(`while Redis is ${state}, triggers get 503 within 2 s and are not sent later`, async (t) => {
    const receiver = await startReceiver(t);
    const account = await hooklane.account();
    await account.subscribe('outage', receiver.url, { ordered: true });
    async function timedTrigger(delay) {
      await sleep(delay);
      const stop = startStopwatch();
      const { status, headers, body } = await hooklane.producer.post('/trigger', { event: 'outage', payload: 1 });
      return { answer: [status, body.code, headers.get('retry-after')], ms: stop() };
    }

    await begin();
    // The later ones wait behind the first.
    const [ready, ...refusals] = await Promise.all([readiness(), ...[0, 100, 300].map(timedTrigger)]);
    await end();
    for (const { answer, ms } of refusals) {
      t.same(answer, [503, 'store_unavailable', '1']);
      t.ok(ms < 2000, `answered in ${ms} ms`);
    }
    t.equal(ready, 503);

    await until(async () => (await readiness()) === 200);
    const marker = await hooklane.trigger('outage');
    await receiver.received(1, ({ id }) => id === marker.id);
    t.same(receiver.ids(), [marker.id], 'the first event after the outage is the only one');
  });
}

await t.test('a worker whose writes are refused waits between its tries', async (t) => {
  const refused = () => infoNumber(redis, 'total_error_replies');
  const worker = await startInProcess(t, { redis, roles: ['worker'], env: { WEBHOOK_LOG_LEVEL: 'silent' } });
  await redis.client.config('SET', 'min-replicas-to-write', 1);
  const [before, startedAt] = [await refused(), Date.now()];
  t.equal((await hooklane.producer.post('/trigger', { event: 'refused', payload: 1 })).status, 503);
  await sleep(1500);
  const perSecond = ((await refused()) - before) / ((Date.now() - startedAt) / 1000);
  await redis.client.config('SET', 'min-replicas-to-write', 0);
  t.ok(perSecond < 200, `${Math.round(perSecond)} refused commands a second`);
  await worker.stop();
});

await t.test("a trigger is accepted although Redis's clock is ahead of ours", async (t) => {
  const { now } = Date;
  t.capture(Date, 'now', () => now() - 60_000);
  t.equal((await hooklane.producer.post('/trigger', { event: 'skewed', payload: 1 })).status, 202);
});

await t.test('with WEBHOOK_MIN_REPLICAS a 202 means that a replica has the event', async (t) => {
  const {
    master,
    replicas: [replica],
  } = await startReplicated(t, 1);
  const api = await startInProcess(t, { redis: master, roles: ['api'], env: { WEBHOOK_MIN_REPLICAS: '1' } });
  const trigger = (key) => api.producer.post('/trigger', { event: 'copied', payload: 1 }, { 'idempotency-key': key });
  const copies = () => replica.client.xlen('hl:{log}:events');
  await until(async () => (await trigger('first')).status < 300);
  t.equal(await copies(), 1);

  process.kill(replica.pid, 'SIGSTOP');
  // Redis forgets its scripts on a restart or a flush. That must not let the wait slip ahead of the write.
  await master.client.script('FLUSH');
  for (const what of ['an event', 'its repeat']) {
    // The wait for the replica leaves Redis only half a second to answer in. An answer that is late says nothing of it.
    const answer = await until(async () => {
      const reply = await trigger('second');
      return reply.body.code !== 'store_unavailable' && reply;
    });
    t.match(answer, { status: 503, body: { code: 'not_replicated' } }, `${what} is not confirmed`);
  }
  process.kill(replica.pid, 'SIGCONT');
  await until(async () => (await trigger('second')).body.duplicate);
  t.equal(await copies(), 2, 'the repeats made no second event');
});
