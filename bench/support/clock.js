/**
 * Milliseconds on the system's monotonic clock. Unlike `performance.now()`, it reads the same in every process.
 * @returns {number}
 */
export function now() {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}
