// The fixtures are one small store of format 2: its keys as Redis commands, the same with its history in an archive, its
// export, and what the API showed of it. write-format-2.js made them. Every later release must open them.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, readStore, SAMPLE_ENV } from '../support/sample-store.js';
import { checkFormat2Works, readFormat2, redirectFormat2 } from '../support/sample-store-2.js';

const pathOf = (name) => new URL(`../fixtures/format-2/${name}`, import.meta.url);
const fixture = (name) => readFileSync(pathOf(name), 'utf8');
const { sample, shown, added } = JSON.parse(fixture('expected.json'));

async function loadKeys(t, name) {
  const redis = await startRedis(t);
  for (const line of fixture(name).trim().split('\n')) await redis.client.call(...JSON.parse(line));
  return redis;
}

async function checkOpens(t, redis, env = SAMPLE_ENV) {
  // No worker runs until the callbacks lead to this test's receiver: the stored ones name a port that is not ours.
  const api = await startInProcess(t, { redis, env, roles: ['api'] });
  const parsed = (view) => ({ ...view, events: JSON.parse(view.events) });
  t.hasStrict(parsed(await readStore(api, sample)), parsed(shown));
  t.hasStrict(await readFormat2(api, sample.added), added);
  const receiver = await startReceiver(t);
  await redirectFormat2(api, sample.added, receiver);
  await checkStoreWorks(t, api, sample, receiver, () => startInProcess(t, { redis, env, roles: ['worker'] }));
  await checkFormat2Works(t, api, sample.added, receiver);
}

t.test('a store of format 2 opens whole, and works', async (t) => {
  await checkOpens(t, await loadKeys(t, 'redis.jsonl'));
});

t.test('so does one with an archive', async (t) => {
  const redis = await loadKeys(t, 'redis-archived.jsonl');
  const path = join(redis.dir, 'archive.sqlite');
  copyFileSync(pathOf('archive.sqlite'), path);
  await checkOpens(t, redis, { ...SAMPLE_ENV, WEBHOOK_ARCHIVE_URL: `sqlite:${path}` });
});

t.test('an export of format 2 imports whole, and works', async (t) => {
  const redis = await startRedis(t);
  const command = runCommand(t, ['import'], { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url });
  // The idempotency key would have expired long ago.
  command.child.stdin.end(
    fixture('export.jsonl').replace(/"expires_at":\d+/g, `"expires_at":${Date.now() + 3_600_000}`),
  );
  t.equal(await command.exited, 0);
  await checkOpens(t, redis);
});
