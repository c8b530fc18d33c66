import { randomBytes } from 'node:crypto';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { infoNumber } from '../support/redis-info.js';
import { until } from '../support/wait.js';

const MB = 1024 * 1024;
const LIMIT = 12 * MB;
const payload = randomBytes(25_000).toString('hex');

async function setUp(t, env) {
  const redis = await startRedis(t, { args: ['--maxmemory', LIMIT] });
  const hooklane = await startInProcess(t, { redis, env: { WEBHOOK_RETRY_SCHEDULE: '1h', ...env } });
  const share = async () => (await infoNumber(redis, 'used_memory')) / LIMIT;
  return { redis, hooklane, share };
}

await t.test('one customer cannot pin the log', async (t) => {
  const { hooklane, share } = await setUp(t, { WEBHOOK_RETENTION: '1s' });
  const [rejecter, laggard] = [await hooklane.account(), await hooklane.account()];
  const receiver = await startReceiver(t, () => 400);
  const rejecting = await rejecter.subscribe('odd', receiver.url);
  const odd = await hooklane.trigger('odd', 'kept', { accounts: [rejecter.userId] });
  await rejecter.untilSubscription(rejecting, ({ retrying_count }) => retrying_count === 1);

  /** Sends more than Redis has room for. It waits while Redis is nearly full, which never ends if the log is pinned. */
  async function flood() {
    const batch = Array(5).fill({ event: 'bulk', payload });
    for (let sent = 0; sent < 0.8 * LIMIT; sent += batch.length * payload.length) {
      await until(
        async () => (await share()) < 0.78 && (await hooklane.producer.post('/trigger/batch', batch)).status === 202,
        {
          label: 'Redis to make room',
        },
      );
    }
  }

  await flood();
  await until(async () => (await hooklane.store.log.length()) === 1, { label: 'all but the owed event to go' });

  const slow = await laggard.subscribe('*', (await startReceiver(t)).url, { rate_limit: 0.001 });
  const notices = await startReceiver(t);
  await laggard.subscribe('hooklane.delivery.expired', notices.url);
  await flood();
  const [notice] = await notices.received(1);
  const { expired_count: expired } = await expectStatus(200, laggard.get(`/subscriptions/${slow.id}`));
  t.ok(expired > 0, 'what a slow subscription lost is counted');
  t.match(JSON.parse(notice.body).payload, { subscription_id: slow.id }, 'and it is told');

  await until(async () => (await hooklane.producer.post('/trigger', { event: 'bulk', payload })).status === 202);
  await laggard.untilSubscription(slow, ({ backlog }) => backlog > 0);
  const behind = await hooklane.store.holdings.furthestBehind(5);
  t.same(
    behind.slice(0, 2).map(({ subscriptionId }) => subscriptionId),
    [rejecting.id, slow.id],
    'the operator sees who is behind',
  );
  t.equal((await hooklane.store.holdings.accounts(1))[0].userId, laggard.userId, 'and who holds most');

  receiver.respond = () => 200;
  await hooklane.admin.post('/admin/resend');
  const after = await rejecter.untilSubscription(rejecting, ({ backlog }) => backlog === 0);
  t.same([after.expired_count, receiver.ids()], [0, [odd.id, odd.id]], 'the rejected event was still retried');
  await until(async () => !(await hooklane.store.log.get(hooklane.store.log.positionOf(odd.id))));
});

await t.test('attempts cannot fill Redis, and nothing within retention is dropped', async (t) => {
  const { redis, hooklane, share } = await setUp(t, {});
  const [noisy, quiet] = [await hooklane.account(), await hooklane.account()];
  const receiver = await startReceiver(t, () => ({ status: 200, body: payload.slice(0, 1024) }));
  const replayed = await noisy.subscribe('many', receiver.url);
  const modest = await quiet.subscribe('few', receiver.url);
  const waiting = await quiet.subscribe('many', receiver.url, { rate_limit: 0.001 });
  await hooklane.triggerMany('few', 30);
  const ids = await hooklane.triggerMany('many', 300);
  await receiver.received(331);

  // Ballast stands for the events of others, and spares the test thousands of requests.
  await redis.client.setrange('ballast', Math.round((0.71 - (await share())) * LIMIT), 'x');
  for (let round = 1; round <= 4; round++) {
    await expectStatus(202, noisy.post(`/subscriptions/${replayed.id}/replay`, { event_ids: ids }));
    await noisy.untilSubscription(replayed, ({ backlog }) => backlog === 0);
    await until(async () => (await share()) < 0.78, { label: 'Redis to make room' });
  }
  await hooklane.trigger('other');

  const attemptsOf = ({ userId }, { id }) =>
    hooklane.store.history.attempts({ userId, subscriptionId: id, count: 5000 });
  const left = await attemptsOf(noisy, replayed);
  t.ok(left.length < 1500 && left[0].sequence === 1499, `the newest ${left.length} of its own attempts are left`);
  t.equal((await attemptsOf(quiet, modest)).length, 30, 'another account keeps all of its own');
  t.hasStrict(await expectStatus(200, quiet.get(`/subscriptions/${waiting.id}`)), { backlog: 299, expired_count: 0 });
  t.equal(await hooklane.store.log.length(), 331);
});
