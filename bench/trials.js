import { join } from 'node:path';
import { Contender } from './contender.js';
import { formatFigure } from './report/figures.js';

/**
 * @typedef {object} Trial one run of a case
 * @property {string} workload
 * @property {string} id
 * @property {number} round 0 for a failure to start
 * @property {Record<string, number>} [figures]
 * @property {string} [error]
 */

const failure = (error) => ({ error: [error.message, error.cause?.message].filter(Boolean).join(': ') });

/**
 * Runs each of the workload's cases once in each round, in reverse every other round, so that a machine that speeds
 * up or slows down favours none. A case that fails is recorded and left out, and the others go on.
 * @param {import('./workloads.js').Workload} workload
 * @param {import('./options.js').Options} options
 * @param {AbortSignal} interrupt
 * @returns {Promise<Trial[]>}
 */
export async function runTrials({ name, figure, cases, mostRounds = Infinity }, options, interrupt) {
  const rounds = Math.min(options.rounds, mostRounds);
  const entrants = cases.map((planned) => {
    const profilePrefix = options.profile && join(options.profile, `${name}-${planned.id.replace('/', '-')}`);
    return { id: planned.id, contender: new Contender(planned, profilePrefix) };
  });

  const trials = [];
  function record(id, round, outcome) {
    trials.push({ workload: name, id, round, ...outcome });
    const result = outcome.figures ? formatFigure(figure, outcome.figures[figure]) : `FAILED: ${outcome.error}`;
    if (options.brief && outcome.figures) return;
    console.error(`${name} ${round}/${rounds}  ${id.padEnd(26)}${result}`);
  }

  for (const { id, contender } of entrants) {
    if (!interrupt.aborted) await contender.prepare(interrupt).catch((error) => record(id, 0, failure(error)));
  }
  for (let round = 1; round <= rounds; round++) {
    for (const { id, contender } of round % 2 ? entrants : entrants.toReversed()) {
      if (interrupt.aborted || trials.some((trial) => trial.id === id && trial.error)) continue;
      record(id, round, await contender.measure(interrupt).then((figures) => ({ figures }), failure));
    }
  }
  await Promise.all(entrants.map(({ contender }) => contender.close()));
  return trials;
}
