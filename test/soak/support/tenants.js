import { randomBytes } from 'node:crypto';
import { refusingEvery, sendBatch } from '../../faults/support/load.js';
import { seeded } from '../../faults/support/random.js';
import { until } from '../../support/wait.js';

const BATCH_SIZE = 100;
const SUBSCRIBING_AT_ONCE = 25;
/** The producer stays this far ahead, so that memory shows what is kept and not what waits. */
const MOST_WAITING = 3000;
const OUTAGE = { everyMs: 60_000, lastsMs: 5000 };

/** One in five is ordered. One in eleven refuses some events once, and one in 47 is down for a part of each minute. */
function optionsOf(tenant) {
  const isDown = () => (Date.now() + tenant * 1000) % OUTAGE.everyMs < OUTAGE.lastsMs;
  const flaky = tenant % 11 === 0 ? refusingEvery(4) : () => 200;
  return { ordered: tenant % 5 === 0, respond: (id) => (tenant % 47 === 0 && isDown() ? 503 : flaky(id)) };
}

const repeatsIn = ({ duplicates, unexpected }) => duplicates + unexpected;

/** Makes accounts with a subscription each. */
export async function subscribeTenants({ hooklane, ledger }, count) {
  const userIds = Array.from({ length: count }, (_, tenant) => `tenant-${tenant}`);
  for (let first = 0; first < count; first += SUBSCRIBING_AT_ONCE) {
    const subscribing = userIds.slice(first, first + SUBSCRIBING_AT_ONCE).map(async (stream, i) => {
      await ledger.subscribe(await hooklane.account({ user_id: stream }), 'order', { stream, ...optionsOf(first + i) });
    });
    await Promise.all(subscribing);
  }
  return userIds;
}

/** Sends them 1 KB events, each to one, until `stop()`. */
export function startLoad(t, { hooklane, ledger }, userIds) {
  const { oneOf } = seeded();
  const payload = { note: randomBytes(760).toString('base64') };
  let running = true;
  t.teardown(() => {
    running = false;
  });
  async function produce() {
    for (let repeats = 0, batches = 0; running; batches++) {
      // Repeated requests would otherwise be taken for progress.
      if (batches % 500 === 499) repeats = repeatsIn(ledger.audit());
      const hasRoom = () => ledger.owed - ledger.taken + repeats < MOST_WAITING;
      await until(hasRoom, { timeout: 180_000, label: 'the backlog to shrink' });
      const batch = Array.from({ length: BATCH_SIZE }, () => ({ event: 'order', payload, accounts: [oneOf(userIds)] }));
      // Without an idempotency key: Redis keeps those for a day, which would hide a leak.
      const ids = await sendBatch(hooklane, batch, {});
      for (const [i, id] of ids.entries()) ledger.accept(batch[i].accounts[0], [id]);
    }
  }
  const producing = produce();
  // Whoever waits for progress is told, through `failed`.
  producing.catch(() => {});
  return {
    failed: producing,
    stop() {
      running = false;
      return producing;
    },
  };
}
