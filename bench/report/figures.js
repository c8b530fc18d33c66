/** What the scenarios measure, in the order in which it is printed. */
export const FIGURES = {
  deliveriesPerSecond: 'deliveries a second',
  acceptedPerSecond: 'events accepted a second',
  p50Ms: 'ms at p50',
  p99Ms: 'ms at p99',
  maxMs: 'ms at worst',
  worstAtSecond: 's into the run that the worst was sent',
  p99AfterOnsetMs: 'ms at p99, without the first seconds',
  loadLateP99Ms: 'ms that the load ran behind schedule, p99',
  peakHanging: 'hanging requests at once, peak',
  timedOut: 'hanging requests timed out',
  workerPeakMegabytes: 'MB resident in the worker, peak',
  apiCpuPerEvent: 'µs of API CPU an event',
  workerCpuPerDelivery: 'µs of worker CPU a delivery',
  redisCpuPerDelivery: 'µs of Redis CPU a delivery',
  receiverCpuPerDelivery: 'µs of receiver CPU a delivery',
  loadCpuPerDelivery: 'µs of load generator CPU a delivery',
  otherCpuPercent: '% of the CPU used by other programs',
  bytesPerEvent: 'Redis bytes kept an event',
  bytesPerAttempt: 'Redis bytes kept an attempt',
  bytesPerWaitingDelivery: 'Redis bytes a waiting delivery',
  events: 'events timed',
  acceptedMs: 'ms to accept them',
  timedMs: 'ms to deliver them',
};

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const small = new Intl.NumberFormat('en', {
  maximumSignificantDigits: 3,
  maximumFractionDigits: 2,
  roundingPriority: 'lessPrecision',
});

/**
 * @param {number} value
 * @returns {string}
 */
export function formatNumber(value) {
  return (Math.abs(value) >= 100 ? whole : small).format(value);
}

/**
 * @param {keyof typeof FIGURES} figure
 * @param {number} value
 * @returns {string}
 */
export function formatFigure(figure, value) {
  return `${formatNumber(value)} ${FIGURES[figure]}`;
}
