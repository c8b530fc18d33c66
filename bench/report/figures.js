/** What the scenarios measure, in the order in which it is printed. */
export const FIGURES = {
  deliveriesPerSecond: 'deliveries a second',
  acceptedPerSecond: 'events accepted a second',
  archivedPerSecond: 'events archived a second, with their attempts',
  diskPercent: '% of the raw payloads on disk',
  pullMs: 'ms to pull three events',
  listMs: 'ms to list them, newest first',
  replayMs: 'ms to replay them',
  oldAttemptMs: "ms to find an old event's attempt",
  emptyPages: 'empty pages',
  newestEarlyP99Ms: 'ms at p99 for the newest 50, at a tenth',
  newestP99Ms: 'ms at p99 for the newest 50',
  attemptsEarlyP99Ms: "ms at p99 for an old event's attempts, at a tenth",
  attemptsP99Ms: "ms at p99 for an old event's attempts",
  explanationEarlyP99Ms: 'ms at p99 for its explanation, at a tenth',
  explanationP99Ms: 'ms at p99 for its explanation',
  redisEndMegabytes: 'MB in Redis at the end',
  redisPeakMegabytes: 'MB in Redis, peak',
  apiPeakMegabytes: 'MB resident in the API, peak',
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
  redisOwnCpuPerDelivery: 'µs of Redis CPU a delivery, without file rewrites',
  databaseCpuPerDelivery: 'µs of PostgreSQL CPU a delivery',
  receiverCpuPerDelivery: 'µs of receiver CPU a delivery',
  loadCpuPerDelivery: 'µs of load generator CPU a delivery',
  otherCpuPercent: '% of the CPU used by other programs',
  bytesPerEvent: 'Redis bytes kept an event',
  bytesPerAttempt: 'Redis bytes kept an attempt',
  bytesPerWaitingDelivery: 'Redis bytes a waiting delivery',
  archiveBytesPerEvent: 'archive bytes an event, with its attempt',
  firstMs: 'ms to deliver the first run',
  events: 'events timed',
  acceptedMs: 'ms to accept them',
  timedMs: 'ms to deliver them',
};

/** They tell how a run went, not how the subject did. */
export const DETAILS = [
  'receiverCpuPerDelivery',
  'loadCpuPerDelivery',
  'otherCpuPercent',
  'loadLateP99Ms',
  'worstAtSecond',
  'events',
  'acceptedMs',
  'timedMs',
];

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
