// What another process has used, read from outside so that the subjects need no instrumentation.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const hasProc = process.platform === 'linux';
const MICROSECONDS_PER_TICK = 10_000;

const ps = (field, pid) => execFileSync('ps', ['-o', `${field}=`, '-p', String(pid)], { encoding: 'utf8' }).trim();

/**
 * @param {number} pid
 * @returns {number[]} the process and its children
 */
export function familyOf(pid) {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' }).trim().split('\n');
  const pairs = lines.map((line) => line.trim().split(/\s+/).map(Number));
  return [pid, ...pairs.filter(([, parent]) => parent === pid).map(([child]) => child)];
}

/**
 * User and system time of all the process's threads and of its children that have ended, to the nearest 10 ms.
 * @param {number} pid
 * @returns {number}
 */
export function cpuMicroseconds(pid) {
  if (!hasProc) {
    const parts = ps('time', pid).split(':');
    return parts.reduce((seconds, part) => seconds * 60 + Number(part), 0) * 1e6;
  }
  // A database's child may have ended since it was listed.
  if (!existsSync(`/proc/${pid}`)) return 0;
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return fields.slice(11, 15).reduce((ticks, field) => ticks + Number(field), 0) * MICROSECONDS_PER_TICK;
}

/**
 * @param {import('./scope.js').Scope} scope
 * @param {number} pid
 * @returns {() => number} the peak resident memory so far, in megabytes of a million bytes
 */
export function watchPeakMemory(scope, pid) {
  const megabytes = (kibibytes) => (Number(kibibytes) * 1024) / 1e6;
  if (hasProc) return () => megabytes(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

  // Elsewhere the kernel's high-water mark cannot be read, and a peak between two samples is missed.
  let peak = 0;
  const sample = () => {
    peak = Math.max(peak, megabytes(ps('rss', pid)));
    return peak;
  };
  const sampler = setInterval(sample, 500);
  scope.teardown(() => clearInterval(sampler));
  return sample;
}
