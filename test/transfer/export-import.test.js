import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, fillStore, readStore, SAMPLE_ENV } from '../support/sample-store.js';

const folder = t.testdir();
const file = join(folder, 'store.jsonl');
const source = await startInProcess(t, { env: { ...SAMPLE_ENV, WEBHOOK_SHARDS: '2' } });
const sample = await fillStore(source, await startReceiver(t));
const exported = runCommand(t, ['export', file], source.env);
t.equal(await exported.exited, 0, 'the export of a running service succeeds');
const lines = readFileSync(file, 'utf8').trimEnd().split('\n');

async function importInto(t, redis, text, env = {}) {
  const command = runCommand(t, ['import'], { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, ...env });
  command.child.stdin.on('error', () => {}).end(text);
  return { code: await command.exited, output: command.output() };
}

t.test('the export is private, counted, and has no secret in the clear', async (t) => {
  t.equal(statSync(file).mode & 0o777, 0o600);
  t.match(exported.stderr, 'Exported 2 accounts, 3 subscriptions, 7 deliveries, 5 attempts and 7 events.');
  const { secret, token, url } = sample.subscriptions.paused;
  for (const text of [secret, token, url, 'callback-token']) t.notMatch(lines.join('\n'), text);
});

t.test('an existing file is not overwritten', async (t) => {
  const again = runCommand(t, ['export', file], source.env);
  t.equal(await again.exited, 1);
  t.match(again.stderr, 'exists');
  t.equal(readFileSync(file, 'utf8'), `${lines.join('\n')}\n`);
});

t.test('a store moves whole to another number of shards', async (t) => {
  const redis = await startRedis(t);
  t.match(await importInto(t, redis, `\ufeff${lines.join('\r\n')}\r\n`, { WEBHOOK_SHARDS: '5' }), {
    code: 0,
    output: /Imported 2 accounts/,
  });
  const target = await startInProcess(t, { redis, env: SAMPLE_ENV });
  t.equal((await target.admin.get('/admin/status')).body.shards, 5);
  t.strictSame(await readStore(target, sample), await readStore(source, sample));
  await checkStoreWorks(t, target, sample, await startReceiver(t));
});

t.test('events that the fan-out had not reached are delivered once, in order, after the move', async (t) => {
  const receiver = await startReceiver(t);
  const old = await startInProcess(t, { env: { WEBHOOK_SHARDS: '3' } });
  const account = await old.account();
  const subscription = await account.subscribe('*', receiver.url, { ordered: true, batch_size: 100 });
  await account.patch(`/subscriptions/${subscription.id}`, { is_active: false });
  const routed = await old.triggerMany('a', 1200);
  await account.untilSubscription(subscription, ({ backlog }) => backlog === 1200);
  await old.stop();
  const apiOnly = await startInProcess(t, { redis: old.redis, roles: ['api'] });
  const unrouted = await apiOnly.triggerMany('b', 700);
  await apiOnly.as(account.token).patch(`/subscriptions/${subscription.id}`, { is_active: true });

  const command = runCommand(t, ['export'], old.env);
  t.equal(await command.exited, 0);
  const redis = await startRedis(t);
  t.match(await importInto(t, redis, command.stdout), { code: 0 });
  await startInProcess(t, { redis });
  await receiver.received(1, (request) => request.json().at(-1).id === unrouted.at(-1));
  t.same(
    receiver.requests.flatMap((request) => request.json().map(({ id }) => id)),
    [...routed, ...unrouted],
  );
});

t.test(
  'an import that was cut short keeps the service from starting, and is finished by running it again',
  async (t) => {
    const redis = await startRedis(t);
    // Enough records that the first run writes some before it meets the end.
    const padding = Array.from({ length: 250 }, (_, i) =>
      JSON.stringify({ kind: 'erased', account: String(i).padEnd(32, 'f'), through: '1' }),
    );
    const trailer = JSON.parse(lines.at(-1));
    const body = [...lines.slice(0, -1), ...padding];
    t.match(await importInto(t, redis, body.join('\n')), { code: 1, output: /cut short/ });
    t.ok((await redis.client.keys('*:pending:*')).length > 0, 'part of it was written');
    await t.rejects(startInProcess(t, { redis }), /import into this store has not finished/);

    const whole = [...body, JSON.stringify({ ...trailer, records: body.length })].join('\n');
    t.match(await importInto(t, redis, whole), { code: 0 });
    t.strictSame(
      await readStore(await startInProcess(t, { redis, env: SAMPLE_ENV }), sample),
      await readStore(source, sample),
    );
  },
);

t.test('what cannot be imported is refused before anything is written', async (t) => {
  const redis = await startRedis(t);
  const newer = [JSON.stringify({ ...JSON.parse(lines[0]), format: 2 }), ...lines.slice(1)].join('\n');
  const otherKey = { WEBHOOK_ENCRYPTION_KEY: Buffer.alloc(32, 9).toString('base64') };
  t.match(await importInto(t, redis, newer), { code: 1, output: /format 2.*Upgrade Hooklane/ });
  t.match(await importInto(t, redis, lines.join('\n'), otherKey), {
    code: 1,
    output: /WEBHOOK_ENCRYPTION_KEY does not open/,
  });
  t.match(await importInto(t, redis, '{"event":"a"}'), { code: 1, output: /not a file that `hooklane export` wrote/ });
  t.match(await importInto(t, redis, Buffer.from(`\ufeff${lines[0]}`, 'utf16le')), {
    code: 1,
    output: /Line 1 .* not JSON in UTF-8/,
  });
  t.equal(await redis.client.dbsize(), 0);
});

t.test('a damaged export and a store in use are refused', async (t) => {
  const withoutALine = lines.toSpliced(-2, 1).join('\n');
  t.match(await importInto(t, await startRedis(t), withoutALine), { code: 1, output: /should have \d+ records/ });
  t.match(await importInto(t, source.redis, lines.join('\n')), { code: 1, output: /Workers are connected/ });

  const used = await startInProcess(t, { roles: ['api'] });
  await used.account();
  const copy = join(folder, 'copy.jsonl');
  writeFileSync(copy, lines.join('\n'));
  const command = runCommand(t, ['import', copy], used.env);
  t.equal(await command.exited, 1);
  t.match(command.stderr, 'needs an empty Redis');
});
