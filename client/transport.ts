import { HooklaneError, refusalOf } from './error.js';
import { ROUTES } from './generated/routes.js';
import type { CallOptions, Operation } from './types.js';

export interface ClientOptions {
  /** Where Hooklane is, with any prefix that it is mounted under, and without `/webhooks`. */
  url: string | URL;
  /** A function is asked at every request. */
  token?: string | (() => string | undefined) | undefined;
  /** The `user_id` that a manage or admin token acts for. */
  account?: string | undefined;
  headers?: Record<string, string> | undefined;
  /** For each request, its answer included; a long poll gets a minute more. 60,000 by default, and 0 for none. */
  timeoutMs?: number | undefined;
  /** How often a trigger is repeated after a failure that may pass. 5 by default. */
  retries?: number | undefined;
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

export interface AnyInput extends CallOptions {
  path?: Record<string, string> | undefined;
  query?: Record<string, unknown> | undefined;
  body?: unknown;
}

export interface RawAnswer {
  status: number;
  type: string;
  bytes: Uint8Array;
}

const LONG_POLL_MS = 60_000;

function pathStep(name: string, value: string | undefined): string {
  // An empty step, or one of dots, would lead to another route.
  if (/^\.{0,2}$/.test(value ?? '')) throw new TypeError(`${name} cannot be put in a URL: it is empty or only dots.`);
  return encodeURIComponent(value as string);
}

function urlOf(base: string | URL, template: string, { path = {}, query = {} }: AnyInput): string {
  const url = new URL(
    String(base).replace(/\/+$/, '') + template.replace(/\{(\w+)\}/g, (_, name) => pathStep(name, path[name])),
  );
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== null) url.searchParams.set(name, String(value));
  }
  return url.href;
}

function headersOf({ token, account, headers }: ClientOptions, input: AnyInput): Headers {
  const bearer = typeof token === 'function' ? token() : token;
  // The error of `Headers` would quote it.
  if (bearer && !/^[\x21-\x7e]+$/.test(bearer.trim()))
    throw new TypeError('token must be printable ASCII without spaces.');
  const all = new Headers(headers);
  if (bearer) all.set('authorization', `Bearer ${bearer.trim()}`);
  if (account !== undefined) all.set('hooklane-account', encodeURIComponent(account));
  if (input.body !== undefined) all.set('content-type', 'application/json');
  for (const [name, value] of Object.entries(input.headers ?? {})) all.set(name, value);
  return all;
}

function signalOf({ timeoutMs = 60_000 }: ClientOptions, { signal, query }: AnyInput): AbortSignal | undefined {
  if (timeoutMs === 0) return signal;
  const timeout = AbortSignal.timeout(timeoutMs + (query?.wait ? LONG_POLL_MS : 0));
  return signal ? AbortSignal.any([signal, timeout]) : timeout;
}

/** One request. Redirects are not followed: the token stays where it was meant to go. */
export async function send(options: ClientOptions, operation: Operation, input: AnyInput = {}): Promise<RawAnswer> {
  const [method, template] = ROUTES[operation];
  const { body } = input;
  const isRaw = body === undefined || typeof body === 'string' || body instanceof Uint8Array;
  const url = urlOf(options.url, template, input);
  const init: RequestInit = {
    method,
    headers: headersOf(options, input),
    body: isRaw ? (body as RequestInit['body']) : JSON.stringify(body),
    redirect: 'manual',
    signal: signalOf(options, input),
  };

  let response: Response;
  let bytes: Uint8Array;
  try {
    response = await (options.fetch ?? fetch)(url, init);
    bytes = new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    input.signal?.throwIfAborted();
    throw new HooklaneError(0, 'no_answer', `There is no answer from ${new URL(url).origin}.`, { cause });
  }
  if (!response.ok) throw refusalOf(response, new TextDecoder().decode(bytes));
  return { status: response.status, type: response.headers.get('content-type') ?? '', bytes };
}
