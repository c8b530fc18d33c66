// The checks of this suite must be able to fail. Here they meet copies of Hooklane that are broken on purpose.
import { cp, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';
import { killDuringDelivery } from './support/dead-worker.js';
import { produce } from './support/load.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { mixedTraffic } from './support/traffic.js';
import { verdict } from './support/verdict.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
t.jobs = 2;

/** A rig whose worker runs from a copy of dist/ with one piece of one file replaced. */
async function brokenRig(t, file, sound, broken, settings) {
  const copy = await mkdtemp(join(tmpdir(), 'hooklane-broken-'));
  t.teardown(() => rm(copy, { recursive: true, force: true }));
  for (const name of ['bin', 'dist', 'package.json']) await cp(join(ROOT, name), join(copy, name), { recursive: true });
  await symlink(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const path = join(copy, 'dist', file);
  const source = await readFile(path, 'utf8');
  if (!source.includes(sound)) throw new Error(`${file} no longer has "${sound}". Break it in another way.`);
  await writeFile(path, source.replace(sound, broken));
  const env = { ...QUICK_RETRIES, ...settings, WEBHOOK_REDIS_URL: (await startRedis(t)).url };
  return startRig(t, env, { workers: 1, patient: true, bin: join(copy, 'bin/hooklane.cjs') });
}

t.test("a sweep that does not free a dead worker's lanes is caught", async (t) => {
  const rig = await brokenRig(t, 'workers/sweep.js', 'turns.abandon(turn)', 'false');
  t.same((await killDuringDelivery(rig, 1)).delays, [Infinity]);
  t.hasStrict(await verdict(rig, 0), { lost: 1, backlog: 1, turns: 1 });
});

t.test('a settle that takes a failure for a success is caught', async (t) => {
  const dropRetries = 'then for _, retry in ipairs(report.retries) do remove_entry(id, retry[1]) end';
  const rig = await brokenRig(
    t,
    'src/store/lanes/lib/settle.lua',
    'then settle_retries(lane, report.retries)',
    dropRetries,
  );
  await (await mixedTraffic(rig))();
  // Two flaky lanes refuse 8 of 200 events each, and an ordered one refuses 1 of 20.
  t.hasStrict(await verdict(rig), { lost: 17, outOfOrder: 1, backlog: 0 });
});

t.test('an ordered lane that goes on past a failure is caught, although nothing is lost', async (t) => {
  // A retry that came due before the next event was taken would keep the order by chance, so it waits to be asked for.
  const settings = { WEBHOOK_RETRY_SCHEDULE: '1h' };
  const rig = await brokenRig(t, 'src/store/lanes/lib/take.lua', 'lane.ordered and take_in_order', 'false', settings);
  let requests = 0;
  const respond = () => (++requests === 1 ? 500 : 200);
  await rig.ledger.subscribe(await rig.hooklane.account(), 'ordered', { ordered: true, respond });
  await produce(rig.hooklane, rig.ledger, 'ordered', 5);
  await until(() => rig.ledger.taken > 0);
  await rig.hooklane.admin.post('/admin/resend');
  t.hasStrict(await verdict(rig), { lost: 0, outOfOrder: 1 });
});
