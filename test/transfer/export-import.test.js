import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cliHere } from '../support/cli.js';
import { expectStatus } from '../support/client.js';
import { startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, fillStore, readStore, SAMPLE_ENV } from '../support/sample-store.js';
import { until } from '../support/wait.js';

const folder = t.testdir();
const file = join(folder, 'store.jsonl');
const source = await startInProcess(t, { env: { ...SAMPLE_ENV, WEBHOOK_SHARDS: '2' } });
const sample = await fillStore(source, await startReceiver(t));
const exported = await cliHere(['export', file], { env: source.env });
t.equal(exported.code, 0, 'the export of a running service succeeds');
const lines = readFileSync(file, 'utf8').trimEnd().split('\n');

async function importInto(redis, input, env = {}) {
  const { code, stderr } = await cliHere(['import'], {
    env: { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, ...env },
    input,
  });
  return { code, output: stderr };
}

t.test('the export is private, counted, and has no secret in the clear', async (t) => {
  t.equal(statSync(file).mode & 0o777, 0o600);
  t.match(exported.stderr, 'Exported 2 accounts, 3 subscriptions, 7 deliveries, 5 attempts and 7 events.');
  const { secret, token, url } = sample.subscriptions.paused;
  for (const text of [secret, token, url, 'callback-token']) t.notMatch(lines.join('\n'), text);
});

t.test('an existing file is not overwritten', async (t) => {
  const again = await cliHere(['export', file], { env: source.env });
  t.equal(again.code, 1);
  t.match(again.stderr, 'exists');
  t.equal(readFileSync(file, 'utf8'), `${lines.join('\n')}\n`);
});

t.test('a store moves whole to another number of shards', async (t) => {
  const redis = await startRedis(t);
  t.match(await importInto(redis, `\ufeff${lines.join('\r\n')}\r\n`, { WEBHOOK_SHARDS: '5' }), {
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

  const command = await cliHere(['export'], { env: old.env });
  t.equal(command.code, 0);
  const redis = await startRedis(t);
  t.match(await importInto(redis, command.stdout), { code: 0 });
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
    t.match(await importInto(redis, body.join('\n')), { code: 1, output: /cut short/ });
    t.ok((await redis.client.keys('*:pending:*')).length > 0, 'part of it was written');
    await t.rejects(startInProcess(t, { redis }), /import into this store has not finished/);
    const another = lines.with(0, JSON.stringify({ ...JSON.parse(lines[0]), id: 'exp_another' })).join('\n');
    t.match(await importInto(redis, another), { code: 1, output: /cannot be mixed.*empty this Redis database/ });

    const whole = [...body, JSON.stringify({ ...trailer, records: body.length })].join('\n');
    t.match(await importInto(redis, whole), { code: 0 });
    t.strictSame(
      await readStore(await startInProcess(t, { redis, env: SAMPLE_ENV }), sample),
      await readStore(source, sample),
    );
  },
);

t.test('what cannot be imported is refused before anything is written', async (t) => {
  const redis = await startRedis(t);
  const newer = [JSON.stringify({ ...JSON.parse(lines[0]), format: 3 }), ...lines.slice(1)].join('\n');
  const otherKey = { WEBHOOK_ENCRYPTION_KEY: Buffer.alloc(32, 9).toString('base64') };
  t.match(await importInto(redis, newer), { code: 1, output: /format 3.*Upgrade Hooklane/ });
  t.match(await importInto(redis, lines.join('\n'), otherKey), {
    code: 1,
    output: /WEBHOOK_ENCRYPTION_KEY does not open/,
  });
  t.match(await importInto(redis, '{"event":"a"}'), { code: 1, output: /not a file that `hooklane export` wrote/ });
  t.equal(await redis.client.dbsize(), 0);
});

t.test('a damaged export and a store in use are refused', async (t) => {
  const withoutALine = lines.toSpliced(-2, 1).join('\n');
  t.match(await importInto(await startRedis(t), withoutALine), { code: 1, output: /should have \d+ records/ });
  t.match(await importInto(source.redis, lines.join('\n')), { code: 1, output: /Workers are connected/ });

  const used = await startInProcess(t, { roles: ['api'] });
  await used.account();
  const copy = join(folder, 'copy.jsonl');
  writeFileSync(copy, lines.join('\n'));
  const command = await cliHere(['import', copy], { env: used.env });
  t.equal(command.code, 1);
  t.match(command.stderr, 'needs an empty Redis');
});

t.test('a line that was changed is refused by its number', async (t) => {
  const redis = await startRedis(t);
  const changes = [
    ['event', { payload: '{"edited":true}' }, 'has a payload that differs from its md5'],
    ['event', { accounts: 'shop' }, 'has no valid "accounts"'],
    ['subscription', { fields: null }, 'has no valid "fields"'],
    ['attempts', { items: ['[]'] }, 'has no valid "items"'],
    ['account', { kind: 'constructor' }, 'has the unknown kind "constructor"'],
  ];
  for (const [kind, change, fault] of changes) {
    const index = lines.findIndex((line) => JSON.parse(line).kind === kind);
    const changed = lines.with(index, JSON.stringify({ ...JSON.parse(lines[index]), ...change }));
    t.match(await importInto(redis, changed.join('\n')), {
      code: 1,
      output: `Line ${index + 1} of the export ${fault}`,
    });
  }
  t.match(await importInto(redis, lines.join('\n')), { code: 0 }, 'the unchanged file then goes in');
});

t.test('portal tokens, channels, erasures and the ids of attempts are carried', async (t) => {
  const old = await startInProcess(t);
  const receiver = await startReceiver(t);
  const customer = old.as(old.manage.token, 'customer');
  await expectStatus(201, customer.put('/account', { name: 'Customer', metadata: { plan: 'gold' } }));
  const { token } = await expectStatus(201, customer.post('/account/portal', {}));
  const wanted = { events: ['a', 'b.*'], channels: ['eu'], url: receiver.url };
  const { id } = await expectStatus(201, customer.post('/subscribe', wanted));
  const fields = { type: 'b.c', audience: ['customer'], channels: ['eu'], ownId: 'own', isText: true };
  await old.store.intake.append([{ ...fields, payload: Buffer.from('"text"') }]);
  const erased = await old.trigger('a', { secret: 1 }, { channels: ['eu'] });
  await until(async () => (await customer.get(`/subscriptions/${id}/attempts`)).body.data.length === 2);
  await expectStatus(204, old.admin.delete(`/events/${erased.id}/payload`));
  // As retention leaves a log.
  const [shard] = old.store.shards.all;
  await shard.redis.hset(shard.keys.key('subscription', id), 'attempts_trimmed', 40);

  const redis = await startRedis(t);
  t.match(await importInto(redis, (await cliHere(['export'], { env: old.env })).stdout), { code: 0 });
  const moved = await startInProcess(t, { redis });
  for (const path of ['/account', '/events', `/subscriptions/${id}`, `/subscriptions/${id}/attempts?limit=1`])
    t.strictSame(await expectStatus(200, moved.as(token).get(path)), (await old.as(token).get(path)).body, path);
  t.match(await moved.store.history.eventByOwnId({ userId: 'customer', erasedThrough: 0 }, 'own'), fields);
  const fresh = await moved.trigger('b.d', {}, { channels: ['eu'] });
  await receiver.received(1, (request) => request.id === fresh.id);
});
