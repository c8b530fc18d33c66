import { setTimeout as sleep } from 'node:timers/promises';
import { produce, refusingEvery } from './load.js';

/** More lanes than one fan-out script serves, so that the cursor stands halfway between two scripts. */
const WIDE_LANES = 450;

export async function subscribeWide(ledger, account) {
  for (let i = 0; i < WIDE_LANES; i += 25) {
    await Promise.all(Array.from({ length: 25 }, () => ledger.subscribe(account, 'wide')));
  }
}

/**
 * Subscribes busy, flaky, slow and ordered lanes, and many that share one wide event. Returns the function that
 * produces one round of 2,110 deliveries for them.
 */
export async function mixedTraffic({ hooklane, ledger }) {
  const account = await hooklane.account();
  const slowly = () => sleep(20, 200);
  for (let i = 0; i < 2; i++) {
    await ledger.subscribe(account, 'busy');
    await ledger.subscribe(account, 'busy', { concurrency: 2 });
    await ledger.subscribe(account, 'busy', { respond: slowly });
    await ledger.subscribe(account, 'busy', { respond: refusingEvery(25) });
  }
  for (const respond of [() => 200, refusingEvery(15), () => sleep(5, 200)]) {
    await ledger.subscribe(account, 'ordered', { ordered: true, respond });
  }
  await subscribeWide(ledger, account);

  return async function round() {
    await produce(hooklane, ledger, 'wide', 1);
    for (let i = 0; i < 4; i++) {
      await Promise.all([produce(hooklane, ledger, 'busy', 50), produce(hooklane, ledger, 'ordered', 5), sleep(50)]);
    }
  };
}

/** Subscribes a plain, a flaky and an ordered lane for each of some accounts. Returns the streams for `startLoad`. */
export async function steadyTraffic({ hooklane, ledger }, accounts = 1) {
  for (let i = 0; i < accounts; i++) {
    const account = await hooklane.account({ user_id: `account-${i}` });
    await ledger.subscribe(account, 'busy');
    await ledger.subscribe(account, 'busy', { respond: refusingEvery(25) });
    await ledger.subscribe(account, 'ordered', { ordered: true });
  }
  return [
    { event: 'busy', count: Math.ceil(20 / accounts), everyMs: 50 },
    { event: 'ordered', count: 1, everyMs: 100 },
  ];
}
