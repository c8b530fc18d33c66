import { seeded } from '../../faults/support/random.js';
import { startRig } from '../../faults/support/rig.js';
import { subscribeWide } from '../../faults/support/traffic.js';
import { assertHistoryWhole, assertNothingLost } from '../../faults/support/verdict.js';
import { untilArchived } from '../../support/archive.js';
import { until } from '../../support/wait.js';
import { startLoad, subscribeTenants } from './tenants.js';
import { assertFlat, sample, usageDuring } from './usage.js';

/** `SOAK_SCALE` multiplies the accounts, deliveries and faults. `FAULT_SEED` fixes the faults' order and victims. */
const scale = Number(process.env.SOAK_SCALE ?? 1);
if (!(scale > 0)) throw new Error('SOAK_SCALE must be a number above 0.');
const [TENANTS, DELIVERIES, FAULTS] = [5000, 1_000_000, 100].map((count) => Math.ceil(count * scale));
const ORIGINS = 100;

const SETTINGS = {
  // Quick, yet longer in all than any receiver's outage.
  WEBHOOK_RETRY_SCHEDULE: ['50ms', '500ms', ...Array(40).fill('2s')].join(),
  WEBHOOK_MAX_FAILURES: '1000',
  // Most events are delivered from Redis, and those that meet a fault from the archive.
  WEBHOOK_ARCHIVE_AFTER: '2s',
};

/**
 * A quiet tenth, the faults, and a quiet tenth again. `faultsFor(rig, random)` gives the faults by name. They kill the
 * rig's own workers; one more, the witness, lives through them all, so that it would show a leak.
 */
export async function soak(t, { env, masters, faultsFor }) {
  const { seed, random, shuffled } = seeded();
  const rig = await startRig(t, { ...SETTINGS, ...env }, { origins: ORIGINS, patient: true });
  const { ledger } = rig;
  const witness = await rig.start('worker');
  await subscribeWide(ledger, await rig.hooklane.account());
  const userIds = await subscribeTenants(rig, TENANTS);
  const startedAt = Date.now();
  let load = startLoad(t, rig, userIds);
  const reached = (goal) => Promise.race([load.failed, until(() => ledger.owed >= goal, { timeout: 3_600_000 })]);
  async function quietTenth() {
    const processes = { witness, API: rig.api };
    const loaded = await usageDuring(reached(ledger.owed + DELIVERIES / 10), processes, masters);
    await load.stop();
    await until(() => ledger.connections === 0, { timeout: 180_000, label: 'the workers to close their connections' });
    return { loaded, resting: await sample(processes, masters) };
  }

  const first = await quietTenth();
  load = startLoad(t, rig, userIds);
  const faults = faultsFor(rig, random);
  const plan = [];
  while (plan.length < FAULTS) plan.push(...shuffled(Object.keys(faults)).slice(0, FAULTS - plan.length));
  for (const [i, kind] of plan.entries()) {
    await reached(DELIVERIES * (0.1 + (0.8 * i) / FAULTS));
    t.comment(`${i + 1}/${FAULTS} at ${ledger.taken} deliveries: ${kind}`);
    await faults[kind]();
  }
  await reached(DELIVERIES * 0.9);
  const last = await quietTenth();

  const { owed, lost, duplicates } = await assertNothingLost(t, rig, 300_000);
  await untilArchived(rig);
  await assertHistoryWhole(t, rig);
  assertFlat(t, first, last);
  t.same(rig.crashes(), [], 'no process crashed');
  t.comment(
    `${lost} lost and ${duplicates} duplicates of ${owed} deliveries to ${TENANTS} accounts, over ${FAULTS} faults ` +
      `of ${new Set(plan).size} kinds, in ${Math.round((Date.now() - startedAt) / 1000)} s (FAULT_SEED=${seed})`,
  );
}
