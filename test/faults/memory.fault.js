import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { startRedis } from '../support/redis.js';
import { infoNumber } from '../support/redis-info.js';
import { until } from '../support/wait.js';
import { startRig } from './support/rig.js';
import { assertNothingLost } from './support/verdict.js';

const MB = 1024 * 1024;
const payload = randomBytes(5000).toString('hex');
t.jobs = 3;

async function setUp(t, workers) {
  const redis = await startRedis(t);
  const rig = await startRig(t, { WEBHOOK_REDIS_URL: redis.url, WEBHOOK_RETENTION: '1s' }, { workers, patient: true });
  const account = await rig.hooklane.account();
  for (let i = 0; i < 2; i++) await rig.ledger.subscribe(account, 'bulk');
  /** Triggers 200 KB. */
  async function send() {
    const answer = await rig.hooklane.producer.post('/trigger/batch', Array(20).fill({ event: 'bulk', payload }));
    if (answer.status === 202)
      rig.ledger.accept(
        'bulk',
        answer.body.data.map(({ id }) => id),
      );
    return answer;
  }
  return { redis, rig, send, used: () => infoNumber(redis, 'used_memory') };
}

function assertFull(t, { status, headers, body }) {
  t.same(
    [status, body.code, headers.get('retry-after')],
    [503, 'store_full', '5'],
    'triggers get 503 with Retry-After',
  );
}

t.test('under steady load with a short retention, memory levels off', async (t) => {
  const { redis, rig, send, used } = await setUp(t, 1);
  const empty = await used();
  const peaks = [];
  for (let third = 0; third < 3; third++) {
    let peak = 0;
    for (let i = 0; i < 70; i++) {
      await Promise.all([send(), sleep(50)]);
      // Steady: the producer does not outrun the receivers, since what is owed is never trimmed.
      await until(() => rig.ledger.owed - rig.ledger.taken < 200);
      peak = Math.max(peak, (await used()) - empty);
    }
    peaks.push(peak);
  }
  const figures = peaks.map((peak) => (peak / MB).toFixed(1)).join(', ');
  t.ok(Math.max(...peaks) < 20 * MB, `42 MB went through, and Redis grew by at most ${figures} MB in each third`);
  await assertNothingLost(t, rig);
  await until(async () => (await used()) - empty < 2 * MB, { label: 'the memory to be given back' });
  t.ok((await redis.client.dbsize()) < 60, 'few keys are left');
});

t.test('near maxmemory triggers are refused before Redis is full, until workers have drained it', async (t) => {
  const { redis, rig, send, used } = await setUp(t, 0);
  const limit = 16 * MB;
  await redis.client.config('SET', 'maxmemory', limit);
  await until(async () => (await rig.hooklane.admin.get('/admin/status')).body.redis.max_bytes === limit);
  let refusal;
  // Twice the limit at most. An early refusal comes from the API's estimate between two readings, and passes.
  for (let i = 0; i < 160 && !refusal; i++) {
    const answer = await send();
    if (answer.status !== 202) refusal = (await used()) > limit * 0.8 ? answer : await sleep(250);
  }
  assertFull(t, refusal);
  t.ok((await used()) < limit, 'there is room left to work in');

  await rig.start('worker');
  await until(async () => (await send()).status === 202, { timeout: 60_000 });
  await assertNothingLost(t, rig);
});

t.test('a Redis that is completely full of unrouted events is drained and trimmed all the same', async (t) => {
  const { redis, rig, send, used } = await setUp(t, 0);
  for (let i = 0; i < 75; i++) await send();
  await redis.client.config('SET', 'maxmemory', Math.round((await used()) * 0.6));
  await t.rejects(redis.client.set('probe', ''), /OOM/, 'Redis itself refuses writes');
  assertFull(t, await send());
  t.equal((await rig.hooklane.admin.get('/admin/status')).status, 200, 'an operator can still look');

  await rig.start('worker');
  await until(async () => (await send()).status === 202, { timeout: 60_000 });
  t.equal((await assertNothingLost(t, rig)).duplicates, 0);
});
