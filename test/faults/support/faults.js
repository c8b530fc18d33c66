import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/wait.js';
import { produce, progress } from './load.js';

/** Longer than a job's lock lasts, with time for the sweep to notice. */
const FREEZE_MS = 12_000;
// Scripts are sent by hash, so they are told apart by their input.
const APPEND = /"windowMs":/;
const EXCHANGE = /"reports":.*"finished":/;
const OPEN_TURN = /"wakeAt":/;
const FAN_OUT = /"to":\{"cursor"/;
const PARTIAL_FAN_OUT = /"to":\{"cursor":"\d+","partial":"\d/;
const MOVE_BOUNDARY = /\{"now":\d+,"id":"[^"]+","through":"[1-9]\d*"\}/;
const DROP_ATTEMPTS = /"logs":\[\["sub_/;

/** Kills the workers while the proxy holds such a command, and starts others. Gives what `look` saw in between. */
async function killWorkersAt({ rig, proxy }, pattern, { look, ...options }) {
  const cut = await proxy.intercept(pattern, options);
  await Promise.all(rig.workers.map((worker) => worker.kill()));
  const seen = await look?.();
  cut();
  rig.workers = await Promise.all(rig.workers.map(() => rig.start('worker')));
  return seen;
}

/** Those that need nothing but the workers. */
export function workerFaultsOf({ rig, random }) {
  const underway = () => progress(rig.ledger, 20 + random(300));

  async function replaceWorker(index, signal) {
    const outcome = await rig.workers[index].kill(signal);
    rig.workers[index] = await rig.start('worker');
    return outcome;
  }

  return {
    async 'kill -9 of a worker'() {
      await underway();
      await replaceWorker(random(2), 'SIGKILL');
    },
    async 'a worker frozen past its lock'() {
      await underway();
      const { child } = rig.workers[random(2)];
      child.kill('SIGSTOP');
      await sleep(FREEZE_MS);
      child.kill('SIGCONT');
    },
    async 'SIGTERM during deliveries'() {
      await underway();
      const outcome = await replaceWorker(random(2), 'SIGTERM');
      if (outcome !== 0) throw new Error(`The worker ended with ${outcome}`);
    },
  };
}

/** Each fault is started together with a round of traffic, and returns when what it broke is running again. */
export function faultsOf({ rig, redis, proxy, random }) {
  const underway = () => progress(rig.ledger, 20 + random(300));
  const cutAt = (pattern, options) => async () => (await proxy.intercept(pattern, options))();

  return {
    ...workerFaultsOf({ rig, random }),
    async 'kill -9 of all workers halfway through a wide event'() {
      const isHalfway = () => redis.client.hget(rig.store.shards.at(0).keys.key('meta'), 'partial');
      // The other worker can finish the event in the moment before it dies.
      for (let caught = false; !caught; ) {
        [caught] = await Promise.all([
          killWorkersAt({ rig, proxy }, PARTIAL_FAN_OUT, { look: isHalfway }),
          produce(rig.hooklane, rig.ledger, 'wide', 1),
        ]);
      }
    },
    async 'kill -9 of the API between storing and waking'() {
      await proxy.intercept(APPEND);
      await rig.api.kill();
      rig.api = await rig.start('api');
    },
    async 'kill -9 of Redis'() {
      await underway();
      await redis.kill();
      await sleep(random(500));
      await redis.start();
    },
    async "BullMQ's keys deleted"() {
      await underway();
      const keys = await until(() => redis.client.keys('hl:{jobs}:*'));
      await redis.client.del(keys);
    },
    'connection cut halfway through an append': cutAt(APPEND, { halfway: true }),
    'connection cut before the reply to an append': cutAt(APPEND),
    'connection cut before the reply to a fan-out': cutAt(FAN_OUT),
    'connection cut before the reply to a claim': cutAt(OPEN_TURN),
    'connection cut halfway through a settle': cutAt(EXCHANGE, { halfway: true }),
    'connection cut before the reply to a settle': cutAt(EXCHANGE),
  };
}

/** They need traffic, too. Redis gets only half of a trim, so the archive has committed what Redis still holds. */
export function archiveFaultsOf({ rig, proxy, postgres, random }) {
  const killAt = (pattern, halfway) => () => killWorkersAt({ rig, proxy }, pattern, { halfway });
  const ofArchiver = {
    'kill -9 of the archiver between writing events and moving the boundary': killAt(MOVE_BOUNDARY, true),
    'kill -9 of the archiver between moving the boundary and trimming': killAt(MOVE_BOUNDARY, false),
    'kill -9 of the archiver between writing attempts and trimming': killAt(DROP_ATTEMPTS, true),
  };
  const ofPostgres = {
    async 'kill -9 of PostgreSQL'() {
      await progress(rig.ledger, 20 + random(300));
      await postgres.kill();
      await sleep(random(3000));
      await postgres.start();
    },
  };
  return { ...(proxy && ofArchiver), ...(postgres && ofPostgres) };
}
