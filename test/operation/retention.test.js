import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { gate } from '../support/subscriber.js';
import { until } from '../support/wait.js';

// Without compression, DUMP shows every byte that a key holds, also of stream entries that are only marked as deleted.
const redis = await startRedis(t, { args: ['--rdbcompression', 'no'] });
const env = {
  WEBHOOK_RETENTION: '2s',
  WEBHOOK_RETRY_SCHEDULE: '10ms',
  WEBHOOK_TIMEOUT: '10m',
  WEBHOOK_DEDUP_WINDOW: '1h',
  WEBHOOK_SHARDS: '2',
};
const hooklane = await startInProcess(t, { redis, env });
const account = await hooklane.account();
const listed = async (path) => (await expectStatus(200, account.get(path))).data;
const untilEmpty = (path) => until(async () => (await listed(path)).length === 0, { label: `${path} to be empty` });

async function keysHolding(text) {
  const keys = await redis.client.keys('*');
  const dumps = await Promise.all(keys.map((key) => redis.client.dumpBuffer(key)));
  return keys.filter((_key, i) => dumps[i]?.includes(text));
}

await t.test('events, attempts and failed deliveries go, and no key keeps a copy of the payload', async (t) => {
  const secret = 'a-payload-to-forget';
  const subscriptions = [];
  // What is owed is kept, so the event is there for as long as the first search takes.
  const searched = gate();
  for (const status of [200, 400]) {
    // The receivers quote the request, so attempts hold the payload too.
    const receiver = await startReceiver(t, ({ body }) => searched.respond().then(() => ({ status, body })));
    subscriptions.push(await account.subscribe('forgotten', receiver.url));
  }
  const [, refusing] = subscriptions;
  const body = { event: 'forgotten', payload: secret };
  const { id } = await expectStatus(202, hooklane.producer.post('/trigger', body, { 'idempotency-key': 'k' }));
  t.ok((await keysHolding(secret)).includes('hl:{log}:events'), 'the search finds a payload that is there');
  searched.open();

  const after = await account.untilSubscription(refusing, ({ expired_count }) => expired_count === 1);
  t.hasStrict(after, { failed_count: 0, backlog: 0 }, 'the failed delivery is counted as expired');
  await untilEmpty('/events');
  for (const subscription of subscriptions) await untilEmpty(`/subscriptions/${subscription.id}/attempts`);
  t.equal((await account.get(`/events/${id}`)).status, 404);
  t.same(await keysHolding(secret), []);
  t.same(await redis.client.keys(`*:${refusing.id}`).then((keys) => keys.map((key) => key.split(':')[2]).sort()), [
    'subscription',
  ]);

  for (const [kind, ms] of [
    ['idempotency', 86_400_000],
    ['recent', 3_600_000],
  ]) {
    const [key] = await redis.client.keys(`hl:{log}:${kind}:*`);
    const ttl = await redis.client.pttl(key);
    t.ok(ttl > ms - 180_000 && ttl <= ms, `the ${kind} digest expires by itself`);
  }
});

await t.test("an active subscription's events outlast retention, and an inactive one's loss is counted", async (t) => {
  const answers = [];
  const slow = await startReceiver(t, () => new Promise((answer) => answers.push(answer)));
  const paused = await startReceiver(t);
  const active = await account.subscribe('owed', slow.url, { ordered: true });
  const inactive = await account.subscribe('owed', paused.url);
  await expectStatus(200, account.patch(`/subscriptions/${inactive.id}`, { is_active: false }));
  const ids = await hooklane.triggerMany('owed', 5);

  t.hasStrict(await account.untilSubscription(inactive, ({ backlog, expired_count }) => expired_count && !backlog), {
    expired_count: 5,
  });
  // The log is trimmed in the same pass as the lanes, so one more loss shows that a whole pass has gone by.
  ids.push((await hooklane.trigger('owed', 'later')).id);
  await account.untilSubscription(inactive, ({ expired_count }) => expired_count === 6);
  t.same(
    (await listed('/events')).map(({ id }) => id),
    ids,
    'the log keeps what is owed',
  );

  slow.respond = () => 200;
  for (const answer of answers) answer(200);
  t.equal((await account.untilSubscription(active, ({ backlog }) => backlog === 0)).expired_count, 0);
  t.same([...new Set(slow.ids())], ids);
  await untilEmpty('/events');
  t.same(paused.ids(), []);
});

await t.test('BullMQ keeps no finished job, and a bounded stream of its own events', async (t) => {
  const receiver = await startReceiver(t);
  await account.subscribe('many', receiver.url);
  for (let i = 0; i < 120; i++) await hooklane.trigger('many', i);
  await receiver.received(120);
  await until(async () => (await redis.client.keys('hl:{jobs}:2:[fl]*:[0-9a]*')).length === 0, {
    label: 'jobs to be removed',
  });
  t.same(await redis.client.keys('hl:{jobs}:*:completed'), []);
  const keys = await redis.client.keys('hl:{jobs}:*');
  t.ok(keys.length < 40, `${keys.length} keys`);
  const lengths = await Promise.all(keys.filter((key) => key.endsWith(':events')).map((key) => redis.client.xlen(key)));
  t.ok(lengths.length > 0 && Math.max(...lengths) < 250, `streams of ${lengths} events`);
});
