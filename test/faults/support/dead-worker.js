import { until } from '../../support/wait.js';
import { produce } from './load.js';

export const RESUME_WITHIN_MS = 25_000;

/**
 * Kills the rig's only worker while it has a request open, `kills` times over the same delivery, each time with a
 * fresh worker standing by. Returns the subscription and how long each resumption took; Infinity if it was too late.
 */
export async function killDuringDelivery(rig, kills) {
  const account = await rig.hooklane.account();
  let arrived = 0;
  const respond = () => (++arrived > kills ? 200 : new Promise(() => {}));
  const { requests, subscription } = await rig.ledger.subscribe(account, 'held', { respond });
  // The other worker must be up before this one's attempt times out, so it is started first and kept frozen.
  let [holder] = rig.workers;
  const standbys = await Promise.all(Array.from({ length: kills }, () => startFrozenWorker(rig)));
  await produce(rig.hooklane, rig.ledger, 'held', 1);
  await until(() => requests.length === 1, { timeout: 60_000 });

  const delays = [];
  for (const standby of standbys) {
    const seen = requests.length;
    const killedAt = Date.now();
    await holder.kill();
    holder = standby;
    holder.child.kill('SIGCONT');
    const request = await until(() => requests[seen], { timeout: RESUME_WITHIN_MS }).catch(() => undefined);
    delays.push(request ? request.time - killedAt : Infinity);
  }
  return { account, subscription, delays };
}

async function startFrozenWorker(rig) {
  const worker = await rig.start('worker');
  worker.child.kill('SIGSTOP');
  return worker;
}
