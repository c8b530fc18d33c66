import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { subjects } from './subjects/index.js';
import { defineWorkloads } from './workloads.js';

/**
 * @typedef {object} Options
 * @property {import('./workloads.js').Workload[]} workloads with only the chosen subjects' cases
 * @property {boolean} byDefault no workload was named
 * @property {number} rounds
 * @property {number} scale
 * @property {string} [json]
 * @property {string} [profile]
 */

function positive(text) {
  if (!(Number(text) > 0 && Number.isFinite(Number(text)))) throw new InvalidArgumentError('Give a number above 0.');
  return Number(text);
}

function whole(text) {
  if (!Number.isInteger(positive(text))) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

function subjectList(text) {
  const names = text.split(',');
  if (names.every((name) => Object.hasOwn(subjects, name))) return names;
  throw new InvalidArgumentError(`Choose from ${Object.keys(subjects).join(', ')}.`);
}

// npm runs scripts in the package's folder, wherever it was called from.
const path = (text) => resolve(process.env.INIT_CWD ?? '', text);

function listWorkloads() {
  const lines = defineWorkloads(1).map(({ name, title }) => `  ${name.padEnd(16)}${title}`);
  return ['', 'Workloads:', ...lines, `  ${'all'.padEnd(16)}every one of them`].join('\n');
}

/**
 * Exits after `--help` or a mistake.
 * @param {string[]} argv
 * @returns {Options}
 */
export function parseOptions(argv) {
  const command = new Command('npm run bench --')
    .description(
      'Measures Hooklane beside a baseline (Fastify and BullMQ, one job for each delivery) and the limit ' +
        '(undici sending the same signed requests, nothing stored). Every case has a Redis of its own.',
    )
    .argument('[workloads...]', 'what to measure (default: busy)')
    .option('--rounds <count>', 'runs of each case; long workloads have fewer', whole, 7)
    .option('--scale <factor>', 'multiplies durations and sizes', positive, 1)
    .option('--subjects <names>', 'comma-separated', subjectList, Object.keys(subjects))
    .option('--json <file>', 'also write the results, with every run, to a file', path)
    .option('--profile <folder>', "write CPU profiles of Hooklane's processes, which slows them", path)
    .addHelpText('after', listWorkloads())
    .parse(argv);

  const options = command.opts();
  const byDefault = command.args.length === 0;
  const names = byDefault ? ['busy'] : command.args;
  const known = defineWorkloads(options.scale);
  const unknown = names.find((name) => name !== 'all' && !known.some((workload) => workload.name === name));
  if (unknown) command.error(`error: no workload is named '${unknown}'\n${listWorkloads()}`);

  const workloads = known
    .filter(({ name }) => names.includes(name) || names.includes('all'))
    .map((workload) => ({
      ...workload,
      cases: workload.cases.filter(({ subject }) => options.subjects.includes(subject)),
    }))
    .filter(({ cases }) => cases.length > 0);
  if (workloads.length === 0)
    command.error(`error: ${names.join(', ')} does not measure ${options.subjects.join(', ')}`);

  return { ...options, workloads, byDefault };
}
