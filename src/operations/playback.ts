import { setTimeout as sleep } from 'node:timers/promises';
import { longestAttemptMs } from '../domain/attempt-rules.js';
import { Problem } from '../domain/errors.js';
import type { Services } from '../services.js';
import { Answers } from '../store/answers/answers.js';

/** What a request may take besides a call to a receiver. A claim that outlasts this was a dead process's. */
const CLAIM_MARGIN_MS = 10_000;
const WAIT_MS = 50;

export interface Claim {
  keep(answer: string, forMs: number): Promise<void>;
  /** There is no answer worth keeping, so a repeat may try. */
  release(): Promise<void>;
}

/** The answer to the first such request, waited for if it is under way; or else the right to be the first. */
export async function playBackOrClaim({ store, settings }: Services, request: string): Promise<string | Claim> {
  const answers = new Answers(store.redis, store.keyring);
  const claimMs = longestAttemptMs(settings) + CLAIM_MARGIN_MS;
  for (const deadline = Date.now() + claimMs; Date.now() <= deadline; await sleep(WAIT_MS)) {
    const found = await answers.claim(request, claimMs);
    if (typeof found === 'object') return found.answer;
    if (found === 'claimed')
      return { keep: (answer, forMs) => answers.keep(request, answer, forMs), release: () => answers.release(request) };
  }
  throw new Problem(
    503,
    'request_under_way',
    'A request with this idempotency-key is still under way. Retry later.',
    1,
  );
}
