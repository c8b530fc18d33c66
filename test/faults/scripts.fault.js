import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';
import { produce } from './support/load.js';
import { startRig } from './support/rig.js';
import { assertNothingLost } from './support/verdict.js';

/** SLOWLOG counts time on the clock, so this leaves room for a Redis that has to wait for a core. */
const LONGEST_MS = 1000;
const LANES = 2000;
const BACKLOG = 100_000;

const redis = await startRedis(t, { args: ['--slowlog-log-slower-than', 2000, '--slowlog-max-len', 100_000] });
const rig = await startRig(t, { WEBHOOK_REDIS_URL: redis.url }, { workers: 1, patient: true });
const { hooklane, ledger } = rig;
const untilBacklog = (count) =>
  until(async () => (await hooklane.admin.get('/admin/backlog')).body.backlog === count, { timeout: 120_000 });

async function assertBrief(t) {
  const entries = await redis.client.slowlog('GET', -1);
  const [, , micros = 0, args = []] = entries.sort((a, b) => b[2] - a[2])[0] ?? [];
  const stats = await redis.client.info('commandstats');
  const [, calls, mean] = /evalsha:calls=(\d+),usec=\d+,usec_per_call=([\d.]+)/.exec(stats);
  t.ok(micros < LONGEST_MS * 1000, `the longest of ${calls} scripts took ${micros / 1000} ms, the mean ${mean} µs`, {
    args,
  });
  await redis.client.slowlog('RESET');
  await redis.client.config('RESETSTAT');
}

await t.test(`no script is long while events fan out to ${LANES} lanes and are delivered`, async (t) => {
  const account = await hooklane.account();
  for (let i = 0; i < LANES; i += 50)
    await Promise.all(Array.from({ length: 50 }, () => ledger.subscribe(account, 'wide')));
  await produce(hooklane, ledger, 'wide', 3);
  await assertNothingLost(t, rig);
  await expectStatus(204, account.delete('/account'));
  await assertBrief(t);
});

await t.test('no script is long while a backlog of a million builds up, is served, dropped and trimmed', async (t) => {
  const account = await hooklane.account();
  const paths = [];
  for (let i = 0; i < 10; i++) {
    const { id } = await account.subscribe(
      'deep',
      `${ledger.urls[0]}/${(await ledger.subscribe(account, 'none')).name}`,
      {
        batch_size: 1000,
      },
    );
    paths.push(`/subscriptions/${id}`);
    await expectStatus(200, account.patch(paths[i], { is_active: false }));
  }
  await hooklane.triggerMany('deep', BACKLOG);
  await untilBacklog(10 * BACKLOG);

  await expectStatus(200, account.get(`${paths[0]}/deliveries?limit=1000`));
  await expectStatus(200, account.patch(paths[0], { is_active: true }));
  await expectStatus(200, account.patch(paths[1], { is_active: true, skip_backlog: true }));
  await expectStatus(204, account.delete(paths[2]));
  await untilBacklog(7 * BACKLOG);

  await rig.workers[0].kill('SIGTERM');
  await rig.start('worker', { WEBHOOK_RETENTION: '1s' });
  await untilBacklog(0);
  await until(async () => (await rig.store.log.length()) === 0);
  t.equal((await account.get(paths[9])).body.expired_count, BACKLOG);
  await assertBrief(t);
});
