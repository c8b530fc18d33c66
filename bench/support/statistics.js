/**
 * The nearest-rank percentile, so always a value that was observed.
 * @param {ArrayLike<number>} values
 * @param {number} rank from 0 to 100
 * @returns {number}
 */
export function percentile(values, rank) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.max(0, Math.ceil((sorted.length * rank) / 100) - 1)];
}

/** @typedef {{median: number, min: number, max: number}} Spread */

/**
 * @param {number[]} values
 * @returns {Spread}
 */
export function spread(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return { median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2, min: sorted[0], max: sorted.at(-1) };
}
