import { timeOfPosition } from '../src/domain/event.js';
import { Notices } from '../src/store/accounts/notices.js';
import { Turns } from '../src/store/lanes/turns.js';
import type { Shard } from '../src/store/redis/shards.js';
import type { Store } from '../src/store/store.js';
import { Routes } from '../src/store/subscriptions/routes.js';

/** An event that has waited this long for the fan-out has probably lost its job. */
const UNROUTED_MS = 500;

async function sweepShard(store: Store, shard: Shard): Promise<void> {
  const { jobs } = store;
  const [unrouted] = await store.log.readHeads({ after: await new Routes(shard).cursorPosition(), count: 1 });
  if (unrouted && Math.abs(Date.now() - timeOfPosition(unrouted.position)) > UNROUTED_MS)
    jobs.rescueFanout(shard.index);

  const turns = new Turns(shard);
  for await (const some of turns.all()) {
    await Promise.all(some.map(async ({ turn, lease }) => (await jobs.isHeld(lease)) || turns.abandon(turn)));
  }
  await turns.wakeIfOverdue();

  for (const replay of await store.replays.running(shard)) jobs.wakeReplay(replay);
  for (const noticeId of await new Notices(shard).someIds()) jobs.wakeNotice({ shard: shard.index, noticeId });
}

/** Wakes whatever has work due and no job, and frees the lanes of turns whose job has lost its lock. */
export async function sweep(store: Store): Promise<void> {
  await Promise.all(store.shards.all.map((shard) => sweepShard(store, shard)));
}
