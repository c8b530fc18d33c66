// Writes test/fixtures/format-2: `npm run build && node test/transfer/write-format-2.js`.
// Once a release has format 2, the fixtures show what it stored, and must never be written again.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'libsql';
import t from 'tap';
import { runCommand, startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { fillStore, readStore, SAMPLE_ENV } from '../support/sample-store.js';
import { addFormat2, readFormat2 } from '../support/sample-store-2.js';
import { until } from '../support/wait.js';

const folder = fileURLToPath(new URL('../fixtures/format-2', import.meta.url));

/** Jobs, rate counters and the latest heads are no part of the format. Times to live are left out. */
async function commandsOf({ client }) {
  const writers = {
    string: async (key) => [['SET', key, await client.get(key)]],
    hash: async (key) => [['HSET', key, ...Object.entries(await client.hgetall(key)).flat()]],
    list: async (key) => [['RPUSH', key, ...(await client.lrange(key, 0, -1))]],
    set: async (key) => [['SADD', key, ...(await client.smembers(key))]],
    zset: async (key) => [['ZADD', key, ...(await client.zrange(key, 0, -1, 'WITHSCORES')).reverse()]],
    stream: async (key) => (await client.xrange(key, '-', '+')).map(([id, fields]) => ['XADD', key, id, ...fields]),
  };
  const keys = (await client.keys('hl:{[ls]*')).filter((key) => !key.endsWith(':event-heads')).sort();
  const commands = await Promise.all(keys.map(async (key) => writers[await client.type(key)](key)));
  return commands
    .flat()
    .map((command) => `${JSON.stringify(command)}\n`)
    .join('');
}

await t.test('the fixtures of format 2 are written', async (t) => {
  const scratch = await mkdtemp(join(tmpdir(), 'hooklane-fixture-'));
  t.teardown(() => rm(scratch, { recursive: true, force: true }));
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true });

  const hooklane = await startInProcess(t, { env: SAMPLE_ENV });
  const { redis } = hooklane;
  const receiver = await startReceiver(t);
  const sample = { ...(await fillStore(hooklane, receiver)), added: await addFormat2(t, hooklane, receiver) };
  await hooklane.stop();

  const api = await startInProcess(t, { redis, env: SAMPLE_ENV, roles: ['api'] });
  const expected = { sample, shown: await readStore(api, sample), added: await readFormat2(api, sample.added) };
  await api.stop();
  await writeFile(join(folder, 'expected.json'), `${JSON.stringify(expected, null, 2)}\n`);
  await writeFile(join(folder, 'redis.jsonl'), await commandsOf(redis));
  const exported = runCommand(t, ['export'], hooklane.env);
  t.equal(await exported.exited, 0);
  await writeFile(join(folder, 'export.jsonl'), exported.stdout);

  // The same store, with its history moved to an archive.
  const path = join(scratch, 'archive.sqlite');
  const env = { ...SAMPLE_ENV, WEBHOOK_ARCHIVE_URL: `sqlite:${path}`, WEBHOOK_ARCHIVE_AFTER: '1s' };
  const worker = await startInProcess(t, { redis, env, roles: ['worker'] });
  await until(
    async () => (await worker.store.log.length()) + (await redis.client.keys('hl:*:attempts:*')).length === 0,
  );
  await worker.stop();
  await writeFile(join(folder, 'redis-archived.jsonl'), await commandsOf(redis));
  const database = new Database(path);
  database.prepare('VACUUM INTO ?').run(join(folder, 'archive.sqlite'));
  database.close();
});
