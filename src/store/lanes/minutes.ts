import type { Shard } from '../redis/shards.js';

export type Tally = [succeeded: number, failed: number, totalMs: number];

/** The latest minutes lie in the subscription's hash, which a turn reads and writes anyway, until there are this many. */
const RECENT_MINUTES = 8;

/** Adds to lines of `<minute> <succeeded> <failed> <total ms>`, joined by commas. Gives those that overflow apart. */
export function addToMinutes(recent: string, tally: Tally, now: number): { recent: string; overflow?: string[] } {
  const minute = Math.floor(now / 60_000);
  const lastAt = recent.lastIndexOf(',') + 1;
  const last = recent.slice(lastAt).split(' ');
  if (Number(last[0]) >= minute) {
    const sum = (i: 0 | 1 | 2): number => tally[i] + Number(last[i + 1]);
    return { recent: `${recent.slice(0, lastAt)}${last[0]} ${sum(0)} ${sum(1)} ${sum(2)}` };
  }
  const line = `${minute} ${tally[0]} ${tally[1]} ${tally[2]}`;
  const lines = recent ? recent.split(',') : [];
  return lines.length < RECENT_MINUTES ? { recent: [...lines, line].join() } : { recent: line, overflow: lines };
}

/** A subscription's totals by minute, oldest first. */
export async function minuteLines({ redis, keys }: Shard, id: string): Promise<string[]> {
  const recent = await redis.hget(keys.key('subscription', id), 'recent_minutes');
  // Lines that overflow between the two reads are in both.
  return [...new Set([...(await redis.lrange(keys.key('minutes', id), 0, -1)), ...(recent?.split(',') ?? [])])];
}
