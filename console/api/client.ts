import { Hooklane, HooklaneError, type Input, type Operation } from '../../client/index.js';
import { isPortal } from '../state/brand.js';
import { renewal, session } from '../state/session.js';
import { problemText } from '../text/problems.js';
import type { Shown } from './types.js';
import { parseAnswer } from './verbatim.js';

const READ_TIMEOUT_MS = 20_000;

/** Found from where this script was served, so that it holds under any prefix. */
export const ROOT = new URL('..', import.meta.url).href;

/** A refusal or an outage, worded for the person at this page. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
  ) {
    super(problemText(status, code, detail));
  }
}

interface Caller {
  token: string;
  /** The account that an admin or manage token acts for. */
  account?: string;
}

export async function callAs<Op extends Operation>(caller: Caller, operation: Op, input?: Input<Op>): Promise<Shown<Op>> {
  const client = new Hooklane({ url: ROOT, ...caller, fetch: (url, init) => fetch(url, { ...init, cache: 'no-store' }) });
  try {
    return parseAnswer(operation, await client.text(operation, input as never)) as Shown<Op>;
  } catch (error) {
    throw error instanceof HooklaneError ? new ApiError(error.status, error.code, error.message) : error;
  }
}

/** In the portal, a call that meets an expired link waits for the next one, so that nothing typed is lost. */
export async function call<Op extends Operation>(operation: Op, input?: Input<Op>, account?: string): Promise<Shown<Op>> {
  const used = session.get();
  try {
    return await callAs({ token: used?.token ?? '', account }, operation, input);
  } catch (error) {
    if (!(isPortal && used && error instanceof ApiError && error.status === 401)) throw error;
    await renewal(used);
    return call(operation, { ...input, signal: undefined } as Input<Op>);
  }
}

/** A write may be waiting for a slow receiver, so only reads are given up on. */
export function read<Op extends Operation>(operation: Op, input?: Input<Op>): Promise<Shown<Op>> {
  return call(operation, { ...input, signal: AbortSignal.timeout(READ_TIMEOUT_MS) } as Input<Op>);
}
