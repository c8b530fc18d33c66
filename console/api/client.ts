import { session } from '../state/session.js';

/** Found from where this script was served, so that it holds under any prefix. */
export const ROOT = new URL('..', import.meta.url).href;

export class ApiError extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** A path in which every inserted value is one escaped step. */
export function path(parts: TemplateStringsArray, ...steps: string[]): string {
  return String.raw(parts, ...steps.map(encodeURIComponent));
}

/** Adds the parameters that have a value. */
export function withQuery(target: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${target}${target.includes('?') ? '&' : '?'}${new URLSearchParams(given)}` : target;
}

function detailOf(text: string): string | undefined {
  try {
    return JSON.parse(text).detail;
  } catch {
    // A proxy's own error page.
    return undefined;
  }
}

/** The text of the answer. A string body is sent as it is. */
export async function requestText(
  method: string,
  target: string,
  body?: object | string,
  token = session.get()?.token,
): Promise<string> {
  // The browser would resolve such a step, and so call another route.
  if (/^[^?]*\/\.\.?($|[/?])/.test(target)) throw new ApiError(404, 'A name of only dots cannot be put in a URL.');
  const response = await fetch(`${ROOT}webhooks${target}`, {
    method,
    cache: 'no-store',
    headers: { authorization: `Bearer ${token}`, ...(body ? { 'content-type': 'application/json' } : {}) },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
    // A write may be waiting for a slow receiver, so only reads are given up on.
    signal: method === 'GET' ? AbortSignal.timeout(20_000) : undefined,
  }).catch(() => {
    throw new ApiError(0, 'Hooklane cannot be reached.');
  });
  const text = await response.text();
  if (!response.ok) throw new ApiError(response.status, detailOf(text) ?? `The server answered ${response.status}.`);
  return text;
}

export async function request<T>(method: string, target: string, body?: object | string): Promise<T> {
  return JSON.parse((await requestText(method, target, body)) || 'null');
}

export function get<T>(target: string): Promise<T> {
  return request('GET', target);
}
