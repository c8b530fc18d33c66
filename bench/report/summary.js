import { spread } from '../support/statistics.js';

/**
 * @typedef {object} Summary
 * @property {string} name
 * @property {string} title
 * @property {string} figure
 * @property {{id: string, figures: Record<string, import('../support/statistics.js').Spread>}[]} cases
 * @property {{of: string, to: string, ratio: number}[]} ratios of medians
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

  const [first, ...others] = cases;
  const ratios = others.map(({ id, figures }) => ({
    of: first.id,
    to: id,
    ratio: first.figures[figure].median / figures[figure].median,
  }));
  return { name, title, figure, cases, ratios, failed };
}
