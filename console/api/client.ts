import { type ClientOptions, Hooklane, HooklaneError, type Input, type Operation } from '../../client/index.js';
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

type Options = Pick<ClientOptions, 'token' | 'account' | 'timeoutMs'>;

const uncached = (url: string, init: RequestInit) => fetch(url, { ...init, cache: 'no-store' });

/** Calls the API with a token that is not the session's. */
export async function callAs<Op extends Operation>(
  options: Options,
  operation: Op,
  input?: Input<Op>,
): Promise<Shown<Op>> {
  const client = new Hooklane({ url: ROOT, fetch: uncached, timeoutMs: READ_TIMEOUT_MS, ...options });
  try {
    return parseAnswer(operation, await client.text(operation, ...([input] as never))) as Shown<Op>;
  } catch (error) {
    throw error instanceof HooklaneError ? new ApiError(error.status, error.code, error.message) : error;
  }
}

/** In the portal, a call that meets an expired link waits for the next one, so that nothing typed is lost. */
async function callInSession<Op extends Operation>(
  options: Options,
  operation: Op,
  input?: Input<Op>,
): Promise<Shown<Op>> {
  const used = session.get();
  try {
    return await callAs({ token: used?.token, ...options }, operation, input);
  } catch (error) {
    if (!(isPortal && used && error instanceof ApiError && error.status === 401)) throw error;
    await renewal(used);
    return callInSession(options, operation, input);
  }
}

export function read<Op extends Operation>(operation: Op, input?: Input<Op>): Promise<Shown<Op>> {
  return callInSession({}, operation, input);
}

/** Has no deadline, since it may be waiting for a slow receiver. An admin or manage token can act for `account`. */
export function call<Op extends Operation>(operation: Op, input?: Input<Op>, account?: string): Promise<Shown<Op>> {
  return callInSession({ timeoutMs: 0, account }, operation, input);
}
