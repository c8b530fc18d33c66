import { copyFileSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import t from 'tap';
import { positionOfId } from '../../dist/src/domain/event.js';
import { openServices } from '../../dist/src/services.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { openHistory, untilArchived, waitLongerForArchive } from '../support/archive.js';
import { cliHere } from '../support/cli.js';
import { expectStatus } from '../support/client.js';
import { startInProcess, TEST_ENV } from '../support/hooklane.js';
import { needsPostgres, POSTGRES_PASSWORD, startPostgres } from '../support/postgres.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { checkStoreWorks, fillStore, readStore, SAMPLE_ENV } from '../support/sample-store.js';
import { acceptedIds, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

waitLongerForArchive();
const folder = t.testdir();
const postgres = needsPostgres.skip ? undefined : await startPostgres(t);
const archivingTo = (url) => ({ ...SAMPLE_ENV, WEBHOOK_ARCHIVE_URL: url, WEBHOOK_ARCHIVE_AFTER: '0s' });
const sqlite = (name) => archivingTo(`sqlite:${join(folder, name)}`);
const statusOf = (hooklane) => expectStatus(200, hooklane.admin.get('/admin/status'));
const archiveFinding = async (env) =>
  (await cliHere(['doctor', '--json'], { env })).json().find(({ check }) => check === 'archive');

/** A start-up, without the cost of a server. */
async function startAndStop(redis, env) {
  const settings = parseSettings({ ...TEST_ENV, ...env, WEBHOOK_REDIS_URL: redis.url });
  await (await openServices({ role: 'api', settings, log: pino({ level: 'silent' }) })).close();
}

/** `readStore`, and what else reads history. */
async function readHistory(hooklane, sample) {
  const view = await readStore(hooklane, sample);
  for (const [name, { id, token }] of Object.entries(sample.subscriptions)) {
    const get = (path) => expectStatus(200, hooklane.as(token).get(path));
    const first = await get('/events?limit=1');
    view[name].pulled = [first, await get(`/events?cursor=${first.next}`)].map(({ data }) => data);
    view[name].explained = (await get(`/events/${sample.events.failed}/deliveries`)).data.map(({ status }) => status);
    view[name].ofEvent = await get(`/subscriptions/${id}/attempts?event_id=${sample.events.failed}&limit=1`);
  }
  return { ...view, retained: (await statusOf(hooklane)).events_retained };
}

t.test('the setting names a file or a server', async (t) => {
  const read = (url) => parseSettings({ WEBHOOK_ARCHIVE_URL: url }).archive;
  t.same(['OFF', 'sqlite:a b.db', 'sqlite:///var/a.db', 'postgresql://u:p#/%@db/x?sslmode=require'].map(read), [
    'off',
    { kind: 'sqlite', path: 'a b.db' },
    { kind: 'sqlite', path: '/var/a.db' },
    { kind: 'postgres', url: 'postgresql://u:p%23%2F%25@db/x?sslmode=require' },
  ]);
  for (const url of [
    'sqlite:',
    'sqlite://',
    'sqlite::memory:',
    'sqlite://:memory:',
    'sqlite:data/',
    'mysql://u:hunter2@db',
  ])
    t.throws(() => read(url), /^WEBHOOK_ARCHIVE_URL must be .* or off\.$/, url);
});

t.test('an existing store takes on an archive', async (t) => {
  const before = await startInProcess(t, { env: SAMPLE_ENV });
  const { redis } = before;
  const sample = await fillStore(before, await startReceiver(t));
  const view = await readHistory(before, sample);
  t.match(await statusOf(before), {
    archive: null,
    indexing: null,
    furthest_behind: [{ id: sample.subscriptions.down.id, user_id: 'dépôt {7}', backlog: 1, url: /^http:[^a-z]+$/ }],
    largest_accounts: [{ user_id: String, bytes: Number }],
  });
  const env = sqlite('main.db');
  t.match(await archiveFinding({ ...before.env, ...env }), { status: 'ok', detail: /at the next start/ });
  t.notOk(existsSync(join(folder, 'main.db')), 'doctor creates nothing');
  await before.stop();
  const unaware = await startInProcess(t, { redis, env: SAMPLE_ENV, roles: ['api'] });
  await startAndStop(redis, env);
  copyFileSync(join(folder, 'main.db'), join(folder, 'older.db'));

  const hooklane = await startInProcess(t, { redis, env });
  await untilArchived(hooklane);
  t.strictSame(await readHistory(hooklane, sample), view, 'all reads as before');
  t.equal(statSync(join(folder, 'main.db')).mode & 0o777, 0o600);
  t.match((await statusOf(hooklane)).archive, { kind: 'sqlite', available: true, lag_seconds: 0, events: 7 });
  t.match(await archiveFinding(hooklane.env), { status: 'ok', detail: /holds 7 events/ });
  t.match(
    await unaware.admin.get(`/events/${sample.events.failed}`),
    { status: 503, body: { code: 'archive_unavailable' } },
    'a process that was started without it takes nothing for expired',
  );
  const exported = await cliHere(['export'], { env: hooklane.env });
  t.match(exported.stderr, '5 attempts and 7 events');

  async function move(t, env) {
    const target = await startRedis(t);
    const fullEnv = { ...TEST_ENV, ...env, WEBHOOK_REDIS_URL: target.url };
    t.match(await cliHere(['import'], { env: fullEnv, input: exported.stdout }), { code: 0 });
    const moved = await startInProcess(t, { redis: target, env });
    if (env.WEBHOOK_ARCHIVE_URL) await untilArchived(moved);
    t.strictSame(await readHistory(moved, sample), view);
    await checkStoreWorks(t, moved, sample, await startReceiver(t));
  }
  await t.test('it moves to PostgreSQL', needsPostgres, async (t) =>
    move(t, archivingTo(await postgres.createDatabase())),
  );
  await t.test('it moves to Redis alone', (t) => move(t, SAMPLE_ENV));
  await t.test('its backlog, retries and replays are sent from the archive', async (t) =>
    checkStoreWorks(t, hooklane, sample, await startReceiver(t)),
  );
  await untilArchived(hooklane);
  await hooklane.stop();

  await t.test('a process with no archive, or a wrong one, does not start', async (t) => {
    const start = (env, where = redis) => startAndStop(where, env);
    const empty = await startRedis(t);
    await t.rejects(start(env, empty), /another store's/);
    const input = exported.stdout;
    t.match(await cliHere(['import'], { env: { ...hooklane.env, WEBHOOK_REDIS_URL: empty.url }, input }), {
      code: 1,
      stderr: /needs an empty database/,
    });
    await start(sqlite('other.db'), empty);
    await t.rejects(start({}), /does not name it.*forget-archive/);
    await t.rejects(start(sqlite('typo.db')), /has an archive, but not where/);
    t.notOk(existsSync(join(folder, 'typo.db')));
    await t.rejects(start(sqlite('other.db')), /another archive/);
    await t.rejects(start(sqlite('older.db')), /older than the store/);
    t.match(await archiveFinding({ ...hooklane.env, ...sqlite('older.db') }), { status: 'failed', detail: /older/ });
    t.match(await cliHere(['export', join(folder, 'partial.jsonl')], { env: before.env }), {
      code: 1,
      stderr: /does not name it/,
    });
  });

  await t.test('an archive that is lost can be given up', async (t) => {
    t.match(await cliHere(['forget-archive'], { env: before.env }), { code: 1, stderr: /count as expired.*--yes/ });
    t.match(await cliHere(['forget-archive', '--yes'], { env: before.env }), { code: 0 });
    const after = await startInProcess(t, { redis, env: sqlite('new.db') });
    const { id } = await after.trigger('again');
    await untilArchived(after);
    t.same(
      (await after.admin.get('/events')).body.data.map((event) => event.id),
      [id],
    );
  });
});

t.test('more history than Redis holds comes in, and is exported and imported', async (t) => {
  const small = () => startRedis(t, { args: ['--maxmemory', '16mb'] });
  const env = { ...sqlite('large.db'), WEBHOOK_ARCHIVE_AFTER: '10m' };
  const source = await startInProcess(t, { redis: await small(), env });
  const batch = Array(10).fill({ event: 'large', payload: 'x'.repeat(100_000) });
  for (let megabytes = 0; megabytes < 18; megabytes++) {
    await until(() => source.store.memory.latest.usedBytes < 11e6);
    await expectStatus(202, source.producer.post('/trigger/batch', batch));
  }
  const file = join(folder, 'large.jsonl');
  t.match(await cliHere(['export', file], { env: source.env }), { code: 0, stderr: '180 events' });

  const redis = await small();
  const targetEnv = { ...source.env, ...sqlite('large-copy.db'), WEBHOOK_REDIS_URL: redis.url };
  t.match(await cliHere(['import', file], { env: targetEnv }), { code: 0 });
  const { store, archive } = await openHistory(t, targetEnv);
  t.equal((await archive.archive.read('state', await archive.claim())).events + (await store.log.length()), 180);
});

t.test('while the archive is down, only what needs it waits', needsPostgres, async (t) => {
  const env = archivingTo(await postgres.createDatabase());
  const first = await startInProcess(t, { env });
  const [waiting, live] = [await startSubscriber(t, first), await startSubscriber(t, first)];
  await live.trigger();
  await live.drained();
  await waiting.patch({ is_active: false });
  const old = await waiting.triggerMany(3);
  await untilArchived(first);
  await postgres.kill();

  await waiting.patch({ is_active: true });
  const second = await startInProcess(t, { redis: first.redis, env });
  const { id: recent } = await second.trigger(live.event);
  await live.receiver.received(2);
  const asLive = second.as(live.account.token);
  for (const path of [
    `/events/${recent}`,
    `/events?cursor=${positionOfId(old[2])}`,
    `${live.path}/attempts?event_id=${recent}`,
  ])
    t.equal((await asLive.get(path)).status, 200, `${path} needs only Redis`);
  for (const path of [`/events/${old[0]}`, '/events', `${live.path}/attempts`])
    t.match(await asLive.get(path), { status: 503, body: { code: 'archive_unavailable' } }, path);
  t.match(second.logs(), 'the archive is unavailable');
  t.equal((await second.admin.delete(`/events/${old[0]}/payload`)).status, 503);
  const { archive } = await statusOf(second);
  t.match(archive, { available: false, error: /ECONNREFUSED/, events: null });
  t.ok(archive.lag_seconds > 0);
  const metrics = await fetch(`${second.url}/metrics`, { headers: { authorization: `Bearer ${second.admin.token}` } });
  t.match(await metrics.text(), /^hooklane_archive_up 0$/m);

  await postgres.start();
  t.match(await waiting.drained(), { expired_count: 0, failure_count: 0 });
  t.same(acceptedIds(waiting.receiver).sort(), old);
  await untilArchived(first);
  await until(async () => (await statusOf(first)).archive.available);
  t.notMatch(first.logs() + second.logs(), POSTGRES_PASSWORD);

  await t.test('one that hangs gets the same answer', async (t) => {
    waitLongerForArchive(500);
    t.teardown(() => waitLongerForArchive());
    postgres.freeze();
    t.teardown(postgres.thaw);
    const third = await startInProcess(t, { redis: first.redis, env, roles: ['api'] });
    t.match(await third.admin.get(`/events/${old[0]}`), { status: 503, body: { code: 'archive_unavailable' } });
    await third.trigger(live.event);
    await live.receiver.received(3);
    await Promise.all([first.stop(), second.stop()]);
  });
});

t.test('a probe whose event cannot be read waits, and is not taken again at once', needsPostgres, async (t) => {
  const retries = { WEBHOOK_RETRY_SCHEDULE: Array(50).fill('50ms').join(), WEBHOOK_MAX_FAILURES: '1000' };
  const env = { ...archivingTo(await postgres.createDatabase()), ...retries };
  const first = await startInProcess(t, { env });
  const failing = await startSubscriber(t, first, { respond: () => 500 });
  await failing.triggerMany(40);
  await failing.until(({ paused_until, retrying_count }) => paused_until && retrying_count === 40);
  await until(async () => (await first.store.log.length()) === 0);
  await first.stop();
  await postgres.kill();

  const { store } = await startInProcess(t, { redis: first.redis, env });
  const dueAt = () => store.redis.zscore(store.shards.at(0).keys.key('due'), failing.subscription.id);
  await t.resolves(until(async () => (await dueAt()) > Date.now() + 1000));
});
