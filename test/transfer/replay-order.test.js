import t from 'tap';
import { read } from '../support/api-answers.js';
import { cli } from '../support/cli.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { eventIds } from '../support/subscriber.js';
import { until } from '../support/wait.js';

/** More than one record of the export holds. */
const REPLAYED = 520;

t.test('after export and import, replayed events still go ahead of a later retry and of what waits', async (t) => {
  const receiver = await startReceiver(t, () => 500);
  const source = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h' } });
  const account = await source.account();
  const replayed = await source.triggerMany('step', REPLAYED);
  const subscription = await account.subscribe('step', receiver.url, { batch_size: 100 });
  const path = `/subscriptions/${subscription.id}`;

  const { id: retried } = await source.trigger('step');
  await until(async () => (await read(account, `${path}/deliveries?status=retrying`)).data.length === 1);
  await expectStatus(200, account.patch(path, { is_active: false }));
  const waiting = await source.triggerMany('step', 3);
  await expectStatus(202, account.post(`${path}/replay`, { event_ids: replayed.toReversed() }));
  const owed = [...replayed, retried, ...waiting];
  await account.untilSubscription(subscription, ({ backlog }) => backlog === owed.length);
  await source.stop();

  const exported = await cli(t, ['export'], { env: source.env });
  t.equal(exported.code, 0, exported.stderr);
  const redis = await startRedis(t);
  const env = { ...source.env, WEBHOOK_REDIS_URL: redis.url };
  const imported = await cli(t, ['import'], { env, input: exported.stdout });
  t.equal(imported.code, 0, imported.stderr);

  receiver.requests.length = 0;
  receiver.respond = () => 200;
  const moved = (await startInProcess(t, { redis, env })).as(account.token);
  await expectStatus(200, moved.patch(path, { is_active: true, ordered: true }));
  await until(async () => (await read(moved, path)).backlog === 0);
  t.same(receiver.requests.flatMap(eventIds), owed);
});
