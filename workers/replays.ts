import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../src/domain/errors.js';
import { isArchiveUnavailable } from '../src/domain/history.js';
import { exclusionTest } from '../src/domain/selection.js';
import type { Services } from '../src/services.js';
import { REPLAY_CHUNK, type Replay, type ReplayStep } from '../src/store/history/replays.js';
import { entryOf } from '../src/store/lanes/entries.js';
import type { JobData } from '../src/store/redis/jobs.js';

/** A replay stays this far ahead of its lane, so its memory does not grow with its size. */
const MAX_QUEUED = 5000;
/** Then the job gives way, and the next one sees changes to the subscription. */
const SLICE_MS = 2000;
const WAIT_MS = 50;

/**
 * Feeds a replay into its lane as fast as the lane drains. The sweep picks up one that has to wait: for its lane, for
 * memory, or for an archive that cannot be read.
 */
export async function feedReplay(
  { store, history }: Services,
  data: JobData['replays'],
  stopping: AbortSignal,
): Promise<void> {
  const subscription = await store.subscriptions.getOfAnyAccount(data.subscriptionId).catch((error: unknown) => {
    if (!(error instanceof Problem)) throw error;
  });
  const account = subscription && (await store.accounts.byUserId(subscription.userId));
  if (!subscription || !account) return;
  const excluded = exclusionTest(subscription, account);

  const [viewer, patterns] = [account, subscription.events];

  async function nextOfRange({ after, through }: Replay): Promise<ReplayStep | undefined> {
    const query = { after: Number(after), through: Number(through), count: REPLAY_CHUNK, viewer, patterns };
    try {
      const events = await history.events(query);
      const entries = events.filter((event) => !event.erased && !excluded(event)).map(entryOf);
      return { entries, after: String(events.at(-1)?.position ?? through) };
    } catch (error) {
      if (isArchiveUnavailable(error)) return undefined;
      throw error;
    }
  }

  const deadline = Date.now() + SLICE_MS;
  let replay = await store.replays.get(subscription, data.replayId);
  // The script takes it off the list of running ones.
  if (replay?.status === 'failed') await store.replays.advance(subscription, replay);
  let waitedWith = -1;
  while (replay?.status === 'running' && !stopping.aborted && !store.memory.exceeds('refuseTriggers')) {
    if (Date.now() > deadline) return store.jobs.wakeReplay(data);
    const queued = replay.kind === 'event_ids' ? 0 : await store.replays.countQueued(subscription);
    if (queued < MAX_QUEUED) {
      const { kind, after } = replay;
      const step = kind === 'range' ? await nextOfRange(replay) : undefined;
      if (kind === 'range' && !step) return;
      replay = await store.replays.advance(subscription, replay, step);
      waitedWith = -1;
      const awaitsFanout = replay?.status === 'running' && replay.after === after;
      if (awaitsFanout) await sleep(WAIT_MS);
    } else if (queued === waitedWith || !subscription.active || subscription.health.probeAt > 0) {
      return;
    } else {
      waitedWith = queued;
      await sleep(WAIT_MS);
    }
  }
}
