import { DETAILS, FIGURES, formatNumber } from './figures.js';

const MOST_OTHER_CPU_PERCENT = 10;

/**
 * @param {import('./machine.js').Machine} machine
 * @param {{rounds: number, scale: number, profile?: string, set: Record<string, string>}} options
 * @returns {string}
 */
export function formatHeading({ hardware, versions }, { rounds, scale, profile, set }) {
  const software = Object.entries(versions).map((entry) => entry.join(' '));
  return [
    hardware,
    software.join(', '),
    `Rounds: ${rounds}. Scale: ${scale}. Figures and ratios are medians of the rounds, with the lowest and highest in brackets.`,
    ...Object.keys(set).map((name) => `Hooklane runs with its own ${name}.`),
    ...(profile ? ['Hooklane runs under the profiler, so its figures are too low to quote.'] : []),
  ].join('\n');
}

/**
 * @param {import('./summary.js').Summary} summary
 * @param {{brief?: boolean}} options
 * @returns {string} a table with a column for each case, and the workload's own figure first
 */
export function formatSummary({ name, title, figure, cases, ratios, failed }, { brief }) {
  const rows = [...new Set([figure, ...Object.keys(FIGURES)])]
    .filter((key) => cases.some(({ figures }) => key in figures) && !(brief && DETAILS.includes(key)))
    .map((key) => [FIGURES[key], ...cases.map(({ figures }) => formatSpread(figures[key], brief))]);
  return [
    `${name}: ${title}`,
    ...(cases.length > 0 ? align([['', ...cases.map(({ id }) => id)], ...rows]) : []),
    ...ratios.map(({ of, to, ratio, figure: key }) => `${of} is ${formatSpread(ratio)} times ${to} in ${FIGURES[key]}`),
    ...cases
      .filter(({ figures }) => figures.otherCpuPercent?.max > MOST_OTHER_CPU_PERCENT)
      .map(({ id }) => `${id} shared the machine with other programs: repeat it when they have finished`),
    ...failed.map((id) => `${id} FAILED`),
  ].join('\n  ');
}

/**
 * @param {import('../trials.js').Trial[]} trials
 * @returns {string}
 */
export function formatChecks(trials) {
  const passed = trials.filter(({ figures }) => figures);
  const total = (key) => formatNumber(passed.reduce((sum, { figures }) => sum + figures[key], 0));
  return (
    `Every delivery arrived in ${passed.length} of ${trials.length} runs: ${total('received')} requests, ` +
    `${total('duplicates')} duplicates, ${total('verified')} signatures checked.`
  );
}

function formatSpread(spread, medianOnly) {
  if (!spread) return '';
  const [median, min, max] = [spread.median, spread.min, spread.max].map(formatNumber);
  return min === max || medianOnly ? median : `${median} (${min}–${max})`;
}

function align(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell, column) => cell.padEnd(widths[column]);
  return rows.map((row) => row.map(pad).join('   ').trimEnd());
}
