import { spread } from '../support/statistics.js';

/**
 * @typedef {object} Summary
 * @property {string} name
 * @property {string} title
 * @property {string} figure
 * @property {{id: string, figures: Record<string, import('../support/statistics.js').Spread>}[]} cases
 * @property {{of: string, to: string, figure: string, ratio: import('../support/statistics.js').Spread}[]} ratios within each round
 * @property {string[]} failed cases with a failed run, which have no figures however their other runs went
 */

/**
 * @param {import('../workloads.js').Workload} workload
 * @param {import('../trials.js').Trial[]} trials
 * @returns {Summary}
 */
export function summarise({ name, title, figure, alsoCompared = [], cases: planned }, trials) {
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

  const valuesOf = (id, key) => trials.filter((trial) => trial.id === id).map((trial) => trial.figures[key]);
  const [first, ...others] = cases.map(({ id }) => id);
  function compare(id, key) {
    const [ours, theirs] = [valuesOf(first, key), valuesOf(id, key)];
    if ([...ours, ...theirs].includes(undefined)) return [];
    // An interrupted run may end in the middle of a round.
    const ratio = spread(ours.slice(0, theirs.length).map((value, i) => value / theirs[i]));
    return { of: first, to: id, figure: key, ratio };
  }
  const ratios = [figure, ...alsoCompared].flatMap((key) => others.flatMap((id) => compare(id, key)));
  return { name, title, figure, cases, ratios, failed };
}
