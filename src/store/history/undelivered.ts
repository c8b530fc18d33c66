import { END_OF_LOG } from '../../domain/event.js';
import type { EventQuery } from '../../domain/history.js';
import type { DeliveryStatus } from '../lanes/deliveries.js';
import { positionOfEntry } from '../lanes/entries.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

export function countUndelivered(
  { shard, id }: StoredSubscription,
  after: number,
  through: number,
): Promise<Record<DeliveryStatus, number>> {
  return shard.run('history/count-undelivered', { id, after: String(after), through: String(through) });
}

/** The positions in a range whose deliveries have this status. */
export async function positionsWithStatus(
  { shard, id }: StoredSubscription,
  status: 'retrying' | 'failed',
  { after, through = END_OF_LOG, count, newestFirst }: EventQuery,
): Promise<number[]> {
  const key = shard.keys.key(status, id);
  const entries = await (newestFirst
    ? shard.redis.zrevrangebyscore(key, through, `(${after}`, 'LIMIT', 0, count)
    : shard.redis.zrangebyscore(key, `(${after}`, through, 'LIMIT', 0, count));
  return entries.map(positionOfEntry);
}
