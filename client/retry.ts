import { HooklaneError } from './error.js';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 10_000;

function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, ms);
    function wake(): void {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    }
    signal?.addEventListener('abort', wake);
  });
}

/** Repeats a call that is safe to repeat. The waits double, and vary so that clients do not come back all at once. */
export async function retrying<T>(call: () => Promise<T>, retries: number, signal?: AbortSignal): Promise<T> {
  for (let tried = 0; ; tried++) {
    signal?.throwIfAborted();
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof HooklaneError && error.isTemporary) || tried >= retries) throw error;
      const backoffMs = FIRST_WAIT_MS * 2 ** tried * (0.75 + Math.random() / 2);
      await sleep(Math.min(Math.max(backoffMs, error.retryAfterMs), LONGEST_WAIT_MS), signal);
    }
  }
}
