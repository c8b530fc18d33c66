import type { Shard } from '../redis/shards.js';

export type Tally = [succeeded: number, failed: number, totalMs: number];

/** The latest minutes lie in the subscription's hash, which a turn reads and writes anyway, until there are this many. */
const RECENT_MINUTES = 8;

/** Adds to lines of `<minute> <succeeded> <failed> <total ms>`, joined by commas. Gives those that overflow apart. */
export function addToMinutes(recent: string, tally: Tally, now: number): { recent: string; overflow?: string[] } {
  const minute = Math.floor(now / 60_000);
  const lines = recent ? recent.split(',') : [];
  const [last = 0, ...had] = lines.at(-1)?.split(' ').map(Number) ?? [];
  if (last >= minute) lines[lines.length - 1] = `${last} ${tally.map((count, i) => count + (had[i] ?? 0)).join(' ')}`;
  else lines.push(`${minute} ${tally.join(' ')}`);
  return lines.length > RECENT_MINUTES ? { recent: lines.pop() as string, overflow: lines } : { recent: lines.join() };
}

/** A subscription's totals by minute, oldest first. */
export async function minuteLines({ redis, keys }: Shard, id: string): Promise<string[]> {
  const recent = await redis.hget(keys.key('subscription', id), 'recent_minutes');
  // Lines that overflow between the two reads are in both.
  return [...new Set([...(await redis.lrange(keys.key('minutes', id), 0, -1)), ...(recent?.split(',') ?? [])])];
}
