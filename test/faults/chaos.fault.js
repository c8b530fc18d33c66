import t from 'tap';
import { startRedis } from '../support/redis.js';
import { faultsOf } from './support/faults.js';
import { startProxy } from './support/proxy.js';
import { seeded } from './support/random.js';
import { QUICK_RETRIES, startRig } from './support/rig.js';
import { mixedTraffic } from './support/traffic.js';
import { assertNothingLost } from './support/verdict.js';

// The seed fixes the order of the faults, their victims and how far into a round they strike.
const { seed, random, shuffled } = seeded();

const redis = await startRedis(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
const proxy = await startProxy(t, redis.port);
const rig = await startRig(t, { ...QUICK_RETRIES, WEBHOOK_REDIS_URL: proxy.url });
const round = await mixedTraffic(rig);

await t.test('without a fault every delivery arrives exactly once', async (t) => {
  for (let i = 0; i < 3; i++) await round();
  t.hasStrict(await assertNothingLost(t, rig), { duplicates: 0, unexpected: 0 });
});

await t.test(`nothing is lost under faults (FAULT_SEED=${seed})`, async (t) => {
  const owedBefore = rig.ledger.owed;
  const faults = faultsOf({ rig, redis, proxy, random });
  const kinds = Object.keys(faults);
  // Twice each, but for the one that is mostly waiting.
  const plan = shuffled([...kinds, ...kinds.filter((kind) => !kind.includes('frozen'))]);
  for (const kind of plan) {
    const startedAt = Date.now();
    await Promise.all([faults[kind](), round()]);
    t.comment(`${kind} (${Date.now() - startedAt} ms)`);
  }

  const { owed, lost, duplicates, unexpected } = await assertNothingLost(t, rig);
  const deliveries = owed - owedBefore;
  t.ok(deliveries >= 50_000 && plan.length >= 20, 'at least 50,000 deliveries and 20 faults');
  t.equal(unexpected, 0, 'a batch that is sent again under its key is stored once');
  t.same(rig.crashes(), [], 'no process crashed');
  t.comment(`${lost} lost and ${duplicates} duplicates of ${deliveries} deliveries over ${plan.length} faults`);
});
