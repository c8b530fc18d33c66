// The fixtures are one small store as the first release wrote it: its keys as Redis commands, its export, and what
// the API showed of it. Every later release must open them, so they are never regenerated.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, readStore, SAMPLE_ENV } from '../support/sample-store.js';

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
}

t.test('a store of format 1 opens whole, and works', async (t) => {
  await checkOpens(t, await loadKeys(t));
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
