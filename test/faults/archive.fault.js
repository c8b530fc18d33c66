import { join } from 'node:path';
import t from 'tap';
import { untilArchived } from '../support/archive.js';
import { needsPostgres, startPostgres } from '../support/postgres.js';
import { startRedis } from '../support/redis.js';
import { archiveFaultsOf } from './support/faults.js';
import { produce, progress, startLoad } from './support/load.js';
import { startProxy } from './support/proxy.js';
import { seeded } from './support/random.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { steadyTraffic } from './support/traffic.js';
import { assertHistoryWhole, assertNothingLost } from './support/verdict.js';

const { random } = seeded();

async function startArchiving(t, archiveUrlIn) {
  const redis = await startRedis(t);
  const proxy = await startProxy(t, redis.port);
  const archive = { WEBHOOK_ARCHIVE_URL: archiveUrlIn(redis.dir), WEBHOOK_ARCHIVE_AFTER: '1s' };
  const rig = await startRig(t, { ...QUICK_RETRIES, ...archive, WEBHOOK_REDIS_URL: proxy.url }, { patient: true });
  return { rig, proxy, streams: await steadyTraffic(rig, 2) };
}

async function assertWhole(t, rig) {
  await assertNothingLost(t, rig);
  await untilArchived(rig);
  await assertHistoryWhole(t, rig);
  t.same(rig.crashes(), [], 'no process crashed');
}

async function survive(t, { rig, proxy, streams }, postgres) {
  const load = startLoad(t, rig.hooklane, rig.ledger, streams);
  for (const [kind, strike] of Object.entries(archiveFaultsOf({ rig, proxy, postgres, random }))) {
    await progress(rig.ledger, 500);
    await strike();
    t.comment(kind);
  }
  await load.stop();
  await assertWhole(t, rig);
}

await t.test('SQLite: an archiver that dies between its write and its trim loses and repeats nothing', async (t) => {
  await survive(t, await startArchiving(t, (dir) => `sqlite:${join(dir, 'archive.db')}`));
});

await t.test('PostgreSQL', needsPostgres, async (t) => {
  const postgres = await startPostgres(t);
  const setUp = await startArchiving(t, () => postgres.url);
  const { rig, streams } = setUp;

  await t.test('the same, and the database is killed under load', (t) => survive(t, setUp, postgres));

  await t.test('while it is down, new events flow and old ones answer 503; it then catches up unaided', async (t) => {
    const [old] = rig.ledger.acceptedIds;
    await postgres.kill();
    for (const { event } of streams) await produce(rig.hooklane, rig.ledger, event, 50);
    await assertNothingLost(t, rig);
    t.has(await rig.hooklane.admin.get(`/events/${old}`), { status: 503, body: { code: 'archive_unavailable' } });
    await postgres.start();
    await assertWhole(t, rig);
  });
});
