import { useState } from 'preact/hooks';
import { clock, count, latency } from '../text/format.js';
import { attemptsOf, type Bucket, meanMsOf, sumOf } from './buckets.js';

/** A round number for the top of a scale. */
function ceilingOf(values: number[]): number {
  const most = Math.max(...values, 1);
  const unit = Math.max(10 ** Math.floor(Math.log10(most)) / 2, 1);
  return Math.ceil(most / unit) * unit;
}

function Bars({ buckets, top }: { buckets: Bucket[]; top: number }) {
  // One failure among thousands must still show.
  const heightOf = (value: number): number => value && Math.max((value / top) * 100, 1.5);
  return (
    <>
      {buckets.map(({ start, succeeded, failed }, i) => {
        const [good, bad] = [heightOf(succeeded), heightOf(failed)];
        return (
          <g key={start}>
            <rect class="succeeded" x={i + 0.14} width={0.72} y={100 - good} height={good} />
            <rect class="failed" x={i + 0.14} width={0.72} y={100 - good - bad} height={bad} />
          </g>
        );
      })}
    </>
  );
}

/** The line breaks where there were no attempts, and a lone point is drawn as a dash. */
function latencyPath(buckets: Bucket[], top: number): string {
  const attempts = buckets.map(attemptsOf);
  const steps = buckets.map((bucket, i) => {
    if (!attempts[i]) return '';
    const point = `${i + 0.5} ${100 - (meanMsOf(bucket) / top) * 100}`;
    if (attempts[i - 1]) return `L${point}`;
    return attempts[i + 1] ? `M${point}` : `M${point}m-.3 0h.6`;
  });
  return steps.join('');
}

/** Attempts as bars over their mean latency. The legend gives the totals, or the numbers under the pointer. */
export function Chart({ buckets }: { buckets: Bucket[] }) {
  const [pointed, setPointed] = useState(-1);
  const read = buckets[pointed] ?? sumOf(buckets);
  const [topCount, topMs] = [ceilingOf(buckets.map(attemptsOf)), ceilingOf(buckets.map(meanMsOf))];
  const ticks = [0, 0.25, 0.5, 0.75, 1].flatMap((part) => buckets[Math.round(part * (buckets.length - 1))] ?? []);
  const plot = {
    viewBox: `0 0 ${buckets.length} 100`,
    preserveAspectRatio: 'none',
    onPointerLeave: () => setPointed(-1),
    onPointerMove({ clientX, currentTarget }: PointerEvent) {
      const { left, width } = (currentTarget as Element).getBoundingClientRect();
      setPointed(Math.floor(((clientX - left) / width) * buckets.length));
    },
  };
  const cursor = buckets[pointed] && <rect class="cursor" x={pointed} width={1} height={100} />;
  return (
    <div class="chart">
      <p class="legend">
        <span class="succeeded">
          <b>{count(read.succeeded)}</b> succeeded
        </span>
        <span class="failed">
          <b>{count(read.failed)}</b> failed
        </span>
        <span class="latency">
          <b>{attemptsOf(read) ? latency(meanMsOf(read)) : '–'}</b> mean latency
        </span>
        {buckets[pointed] && <b>{clock(read.start)}</b>}
      </p>
      <small>{count(topCount)}</small>
      <svg {...plot} class="bars" role="img" aria-label="Attempts over time">
        {cursor}
        <Bars buckets={buckets} top={topCount} />
      </svg>
      <small>{latency(topMs)}</small>
      <svg {...plot} class="line" role="img" aria-label="Mean latency over time">
        {cursor}
        <path d={latencyPath(buckets, topMs)} />
      </svg>
      <div class="ticks">
        {ticks.map(({ start }) => (
          <small key={start}>{clock(start)}</small>
        ))}
      </div>
    </div>
  );
}
