import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const SAMPLE_EVERY_MS = 500;
/** Flat is within a quarter and this much besides, since heaps breathe. */
const SLACK_MEGABYTES = 24;
/** As many as a process's connections to the archive, which come and go. */
const SLACK_FILES = 8;

const residentMegabytes = (pid) => /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;

export async function sample(processes, masters) {
  const usage = {};
  for (const [name, { child }] of Object.entries(processes)) {
    usage[`${name} megabytes`] = residentMegabytes(child.pid);
    usage[`${name} files`] = openFiles(child.pid);
  }
  const infos = await Promise.all(masters.map(({ client }) => client.info('memory')));
  usage['Redis megabytes'] = infos.reduce((sum, info) => sum + /used_memory:(\d+)/.exec(info)[1] / 2 ** 20, 0);
  usage['Redis files'] = masters.reduce((sum, { pid }) => sum + openFiles(pid), 0);
  return usage;
}

/** The medians of memory and open files over the later half of `work`, by when caches have filled. Needs Linux. */
export async function usageDuring(work, processes, masters) {
  const samples = [];
  const ended = work.then(() => true);
  do samples.push(await sample(processes, masters));
  while (!(await Promise.race([ended, sleep(SAMPLE_EVERY_MS)])));
  const later = samples.slice(samples.length >> 1);
  const median = (name) => later.map((usage) => usage[name]).sort((a, b) => a - b)[later.length >> 1];
  return Object.fromEntries(Object.keys(samples[0]).map((name) => [name, Math.round(median(name))]));
}

/** Files are judged at rest. Under load they are mostly a pool of connections, as large as the latest burst. */
export function assertFlat(t, first, last) {
  for (const name of Object.keys(first.loaded)) {
    const change = (state) => `${first[state][name]} in the first tenth, ${last[state][name]} in the last`;
    if (name.endsWith('files')) {
      const isFlat = last.resting[name] <= first.resting[name] + SLACK_FILES;
      t.ok(isFlat, `${name}: ${change('resting')}; under load ${change('loaded')}`);
    } else t.ok(last.loaded[name] <= first.loaded[name] * 1.25 + SLACK_MEGABYTES, `${name}: ${change('loaded')}`);
  }
}
