import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../src/domain/errors.js';
import { exclusionTest } from '../src/domain/selection.js';
import { REPLAY_CHUNK, type Replay, type ReplayStep } from '../src/store/history/replays.js';
import { entryOf } from '../src/store/lanes/entries.js';
import type { JobData } from '../src/store/redis/jobs.js';
import type { Store } from '../src/store/store.js';

/** A replay stays this far ahead of its lane, so its memory does not grow with its size. */
const MAX_QUEUED = 5000;
/** Then the job gives way, and the next one sees changes to the subscription. */
const SLICE_MS = 2000;
const FULL_LANE_WAIT_MS = 50;

/** Feeds a replay into its lane as fast as the lane drains. The sweep picks up one that has to wait. */
export async function runReplay(store: Store, data: JobData['replays'], stopping: AbortSignal): Promise<void> {
  const subscription = await store.subscriptions.getOfAnyAccount(data.subscriptionId).catch((error: unknown) => {
    if (!(error instanceof Problem)) throw error;
  });
  const account = subscription && (await store.accounts.byUserId(subscription.userId));
  if (!subscription || !account) return;
  const excluded = exclusionTest(subscription, account);

  async function nextStep({ kind, after, through }: Replay): Promise<ReplayStep> {
    if (kind === 'failed') return {};
    const events = await store.log.read({ after: Number(after), through: Number(through), count: REPLAY_CHUNK });
    const reached = String(events.at(-1)?.position ?? through);
    const entries = events.filter((event) => !excluded(event)).map(entryOf);
    return { entries, scanned: events.length, after: reached, done: reached === through };
  }

  const deadline = Date.now() + SLICE_MS;
  let replay = await store.replays.get(subscription, data.replayId);
  let waitedWith = -1;
  while (replay?.status === 'running' && !stopping.aborted && !store.memory.exceeds('refuseTriggers')) {
    if (Date.now() > deadline) return store.jobs.wakeReplay(data);
    const queued = await store.replays.countQueued(subscription);
    if (queued < MAX_QUEUED) {
      replay = await store.replays.advance(subscription, replay, await nextStep(replay));
      waitedWith = -1;
    } else if (queued === waitedWith || !subscription.active || subscription.health.probeAt > 0) {
      return;
    } else {
      waitedWith = queued;
      await sleep(FULL_LANE_WAIT_MS);
    }
  }
}
