import { spread } from '../support/statistics.js';

/**
 * @typedef {object} Summary
 * @property {string} name
 * @property {string} title
 * @property {string} figure
 * @property {{id: string, figures: Record<string, import('../support/statistics.js').Spread>}[]} cases
 * @property {{of: string, to: string, ratio: import('../support/statistics.js').Spread}[]} ratios within each round
 * @property {string[]} failed cases with a failed run, which have no figures however their other runs went
 */

/**
 * @param {import('../workloads.js').Workload} workload
 * @param {import('../trials.js').Trial[]} trials
 * @returns {Summary}
 */
export function summarise({ name, title, figure, cases: planned }, trials) {
  const cases = [];
  const failed = [];
  for (const { id } of planned) {
    const runs = trials.filter((trial) => trial.id === id).map((trial) => trial.figures);
    if (runs.includes(undefined)) failed.push(id);
    else if (runs.length > 0) {
      const spreads = Object.keys(runs[0]).map((key) => [key, spread(runs.map((run) => run[key]))]);
      cases.push({ id, figures: Object.fromEntries(spreads) });
    }
  }

  const valuesOf = (id) => trials.filter((trial) => trial.id === id).map((trial) => trial.figures[figure]);
  const [first, ...others] = cases.map(({ id }) => id);
  const ratios = others.map((id) => {
    // An interrupted run may end in the middle of a round.
    const [ours, theirs] = [valuesOf(first), valuesOf(id)];
    return { of: first, to: id, ratio: spread(ours.slice(0, theirs.length).map((value, i) => value / theirs[i])) };
  });
  return { name, title, figure, cases, ratios, failed };
}
