import type { Minute } from '../api/types.js';

const MAX_BUCKETS = 72;

export interface Bucket {
  start: number;
  succeeded: number;
  failed: number;
  totalMs: number;
}

export const attemptsOf = ({ succeeded, failed }: Bucket): number => succeeded + failed;
export const meanMsOf = (bucket: Bucket): number => bucket.totalMs / (attemptsOf(bucket) || 1);

export function sumOf(buckets: Bucket[], start = 0): Bucket {
  const sum = (name: keyof Bucket): number => buckets.reduce((total, bucket) => total + bucket[name], 0);
  return { start, succeeded: sum('succeeded'), failed: sum('failed'), totalMs: sum('totalMs') };
}

/** The last `range` minutes in even steps. The API leaves out the minutes without attempts; here they are zero. */
export function bucketsOf(minutes: Minute[], range: number): Bucket[] {
  const stepMs = Math.ceil(range / MAX_BUCKETS) * 60_000;
  const length = Math.ceil((range * 60_000) / stepMs);
  const all = minutes.map(({ time, succeeded, failed, mean_duration_ms: meanMs }) => ({
    start: Date.parse(time),
    succeeded,
    failed,
    totalMs: meanMs * (succeeded + failed),
  }));
  // The browser's clock may be behind the server's.
  const last = Math.floor(Math.max(Date.now(), all.at(-1)?.start ?? 0) / stepMs);
  return Array.from({ length }, (_, i) => {
    const step = last - length + 1 + i;
    return sumOf(
      all.filter(({ start }) => Math.floor(start / stepMs) === step),
      step * stepMs,
    );
  });
}
