import { setTimeout as sleep } from 'node:timers/promises';
import { CommandError, EXIT } from '../failure.js';
import { note } from '../output/terminal.js';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 5000;

/** How long a command that has begun its work waits for a service that is away, as it is during a restart. */
export const PATIENCE_MS = 60_000;

/** A failure that may pass. */
export class Unavailable extends CommandError {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message, EXIT.unavailable);
  }
}

/** Repeats a call that is safe to repeat, while it fails in a way that may pass. Each new reason is told once. */
export async function retrying<T>(call: () => Promise<T>, patienceMs = Infinity): Promise<T> {
  const deadline = Date.now() + patienceMs;
  let told: string | undefined;
  for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(waitMs * 2, LONGEST_WAIT_MS)) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof Unavailable) || Date.now() >= deadline) throw error;
      if (error.message !== told) note(`${error.message} Trying again.`);
      told = error.message;
      await sleep(Math.min(Math.max(waitMs, error.retryAfterMs), deadline - Date.now()));
    }
  }
}
