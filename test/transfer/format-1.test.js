// The fixtures are one small store as the first release wrote it: its keys as Redis commands, its export, and what
// the API showed of it. Every later release must open them, so they are never regenerated.
import { readFileSync } from 'node:fs';
import { Queue, Worker } from 'bullmq';
import t from 'tap';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, readStore, SAMPLE_ENV } from '../support/sample-store.js';
import { gate, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const fixture = (name) => readFileSync(new URL(`../fixtures/format-1/${name}`, import.meta.url), 'utf8');
const { sample, shown } = JSON.parse(fixture('expected.json'));

async function loadKeys(t) {
  const redis = await startRedis(t);
  for (const line of fixture('redis.jsonl').trim().split('\n')) await redis.client.call(...JSON.parse(line));
  return redis;
}

async function checkOpens(t, redis) {
  // No worker runs until the callbacks lead to this test's receiver: the stored ones name a port that is not ours.
  const api = await startInProcess(t, { redis, env: SAMPLE_ENV, roles: ['api'] });
  const { events, ...rest } = await readStore(api, sample);
  const { events: shownEvents, ...shownRest } = shown;
  t.hasStrict({ events: JSON.parse(events), ...rest }, { events: JSON.parse(shownEvents), ...shownRest });
  await checkStoreWorks(t, api, sample, await startReceiver(t), () =>
    startInProcess(t, { redis, env: SAMPLE_ENV, roles: ['worker'] }),
  );
  return api;
}

t.test('a store of format 1 opens whole, and works', async (t) => {
  const redis = await loadKeys(t);
  // These stand for a worker of that release.
  const [options, jobs] = [{ connection: { host: '127.0.0.1', port: redis.port }, prefix: 'hl:{jobs}' }, []];
  const workers = ['lanes', 'notices'].map((name) => new Worker(name, async (job) => jobs.push(job), options));
  const lanes = new Queue('lanes', options);
  await until(async () => (await lanes.getWorkersCount()) === 1);

  const api = await checkOpens(t, redis);
  t.equal(await redis.client.hget('hl:{log}:meta', 'format'), '2');
  t.match(api.logs(), /"olderWorkers":1/, 'the operator is told of the old worker');
  t.ok(await lanes.isPaused(), 'which gets no work');
  t.match(await until(() => jobs[0]), { data: { shard: /Upgrade Hooklane/ } }, 'and logs why');
  await Promise.all([...workers, lanes].map((each) => each.close()));

  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, api, { respond });
  await subscriber.trigger();
  await subscriber.receiver.received(1);
  const taken = api.store.shards.all.map(({ keys }) => keys.key('taken', subscriber.subscription.id));
  t.equal(await redis.client.exists(taken), 1, 'a lane stays where an old API would look for it');
  open();

  await until(async () => (await api.store.indexes.progress()).done, { label: 'the indexes to be built' });
  const { id, token } = sample.subscriptions.down;
  const { body } = await api.as(token).get(`/subscriptions/${id}/attempts?event_id=${sample.events.failed}`);
  const old = shown.down.attempts.filter(({ event_id }) => event_id === sample.events.failed);
  t.hasStrict(body.data.slice(-old.length), old, 'and find the old attempts');
  t.ok(
    (await api.as(token).get('/events')).body.data.some((event) => event.id === sample.events.failed),
    'and events',
  );
});

t.test('an export of format 1 imports whole, and works', async (t) => {
  const redis = await startRedis(t);
  const command = runCommand(t, ['import'], { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url });
  // The idempotency key would have expired long ago.
  command.child.stdin.end(
    fixture('export.jsonl').replace(/"expires_at":\d+/g, `"expires_at":${Date.now() + 3_600_000}`),
  );
  t.equal(await command.exited, 0);
  await checkOpens(t, redis);
});

t.test('a store of a newer format is refused, and left as it is', async (t) => {
  const redis = await loadKeys(t);
  await redis.client.hset('hl:{log}:meta', 'format', 1000);
  const keys = await redis.client.dbsize();
  await t.rejects(startInProcess(t, { redis }), /has format 1000, .* Upgrade Hooklane/);
  t.equal(await redis.client.dbsize(), keys);
});
