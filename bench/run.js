// `npm run bench`. Progress goes to stderr and the report to stdout.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseOptions } from './options.js';
import { describeMachine } from './report/machine.js';
import { summarise } from './report/summary.js';
import { formatChecks, formatHeading, formatSummary } from './report/text.js';
import { runTrials } from './trials.js';

const options = parseOptions(process.argv);
// Now, so that a wrong path does not cost a finished run.
for (const folder of [options.json && dirname(options.json), options.profile]) {
  if (folder) mkdirSync(folder, { recursive: true });
}

const interrupt = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interrupt.abort());

const machine = await describeMachine();
console.log(`${formatHeading(machine, options)}\n`);

const trials = [];
const workloads = [];
for (const workload of options.workloads) {
  const own = await runTrials(workload, options, interrupt.signal);
  trials.push(...own);
  workloads.push(summarise(workload, own));
  console.log(`${formatSummary(workloads.at(-1), options)}\n`);
}

console.log(formatChecks(trials));
if (options.byDefault) console.log('For every workload, in well over an hour: npm run bench -- all');

if (options.json) {
  const { rounds, scale, profile } = options;
  const results = { time: new Date(), ...machine, rounds, scale, profiled: Boolean(profile), workloads, trials };
  writeFileSync(options.json, `${JSON.stringify(results, null, 2)}\n`);
}

// A failed trial may have left a poll running.
process.exit(interrupt.signal.aborted || trials.some(({ error }) => error) ? 1 : 0);
