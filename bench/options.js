import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { buildInFolder, buildOfCommit } from './subjects/builds.js';
import { subjects } from './subjects/index.js';
import { defineWorkloads } from './workloads.js';

/**
 * @typedef {object} Options
 * @property {import('./workloads.js').Workload[]} workloads with only the chosen subjects' cases
 * @property {boolean} byDefault no workload was named
 * @property {number} rounds
 * @property {number} scale
 * @property {Record<string, string>} set
 * @property {boolean} [brief]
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

const list = (text, earlier) => [...earlier, ...text.split(',')];

function setting(text, earlier) {
  const [, name, value] = /^(WEBHOOK_\w+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Give it as WEBHOOK_NAME=value.');
  return { ...earlier, [name]: value };
}

/** The cases that were asked for, and after them the workload's own case of Hooklane for each further build. */
function casesOf({ cases, principal = cases[0] }, builds, options) {
  const within = (planned, more) => ({
    ...planned,
    conditions: { ...planned.conditions, ...more, env: { ...planned.conditions?.env, ...options.set } },
  });
  const isWanted = ({ id, subject }) =>
    options.subjects.includes(subject) && !options.skip.some((part) => id.includes(part));
  const ofBuilds = (principal.subject === 'hooklane' ? builds : []).map(({ name, folder }) => ({
    ...within(principal, { folder }),
    id: principal.id.replace(/hooklane$/, () => name),
  }));
  return [...cases.filter(isWanted).map((planned) => within(planned)), ...ofBuilds];
}

function listWorkloads() {
  const lines = defineWorkloads(1).map(({ name, title }) => `  ${name.padEnd(19)}${title}`);
  return ['', 'Workloads:', ...lines, `  ${'all'.padEnd(19)}every one of them`].join('\n');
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
        '(the same signed requests, nothing stored). The subjects sqlite and postgres are Hooklane with that archive. ' +
        'Every case has a Redis of its own.',
    )
    .argument('[workloads...]', 'what to measure (default: tenants)')
    .option('--rounds <count>', 'runs of each case; long workloads have fewer', whole, 7)
    .option('--scale <factor>', 'multiplies durations and sizes', positive, 1)
    .option('--subjects <names>', 'comma-separated', subjectList, Object.keys(subjects))
    .option('--skip <parts>', 'leave out the cases whose ids have one of these, comma-separated', list, [])
    .option('--against <commits>', 'also measure these commits, each built once in the user cache', list, [])
    .option('--folder <folders>', 'also measure these built copies of Hooklane', list, [])
    .option('--set <setting>', 'a setting for Hooklane, as WEBHOOK_NAME=value; may be repeated', setting, {})
    .option('--brief', 'print no progress, and only the medians of the main figures')
    .option('--json <file>', 'also write the results, with every run, to a file', path)
    .option('--profile <folder>', "write CPU profiles of Hooklane's processes, which slows them", path)
    .addHelpText('after', listWorkloads())
    .parse(argv);

  const options = command.opts();
  const byDefault = command.args.length === 0;
  const names = byDefault ? ['tenants'] : command.args;
  const known = defineWorkloads(options.scale);
  const unknown = names.find((name) => name !== 'all' && !known.some((workload) => workload.name === name));
  if (unknown) command.error(`error: no workload is named '${unknown}'\n${listWorkloads()}`);

  let builds;
  try {
    builds = [...options.against.map(buildOfCommit), ...options.folder.map(path).map(buildInFolder)];
  } catch (error) {
    command.error(`error: ${error.message}`);
  }
  if (new Set(['hooklane', ...builds.map(({ name }) => name)]).size <= builds.length)
    command.error('error: each further build needs a name of its own, which is that of its folder or commit');

  const workloads = known
    .filter(({ name }) => names.includes(name) || names.includes('all'))
    .map((workload) => ({
      ...workload,
      cases: casesOf(workload, builds, options),
    }))
    .filter(({ cases }) => cases.length > 0);
  if (workloads.length === 0)
    command.error(`error: ${names.join(', ')} does not measure ${options.subjects.join(', ')}`);

  return { ...options, workloads, byDefault };
}
