import { invalid } from './errors.js';
import { limits } from './limits.js';

/** Headers that frame the request, describe its body or carry its signature. */
const RESERVED =
  /^(host|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|content-(length|type|encoding)|proxy-.*|webhook-.*|hooklane-.*|traceparent)$/;

export function checkHeaderName(name: string, field: string): void {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw invalid(`${field} is not a valid header name.`);
  if (RESERVED.test(name.toLowerCase())) throw invalid(`${field} is set by Hooklane and cannot be overridden.`);
}

export function checkExtraHeaders(headers: Record<string, string>, hasAuth: boolean): void {
  const seen = new Set<string>();
  let bytes = 0;
  for (const [name, value] of Object.entries(headers)) {
    const lowerCase = name.toLowerCase();
    const field = `headers[${JSON.stringify(name)}]`;
    checkHeaderName(name, field);
    if (lowerCase === 'authorization' && hasAuth) throw invalid(`${field} clashes with auth. Keep one of them.`);
    if (seen.has(lowerCase)) throw invalid(`${field} is given twice.`);
    if (/[^\t\x20-\x7e]/.test(value)) throw invalid(`${field} must be printable ASCII on one line.`);
    seen.add(lowerCase);
    bytes += name.length + value.length;
  }
  if (seen.size > limits.headerCount) throw invalid(`headers has over ${limits.headerCount} entries.`);
  if (bytes > limits.headerBytes) throw invalid(`headers is over the limit of ${limits.headerBytes} bytes.`);
}

/** The wait that a `Retry-After` header asks for, in seconds or as a date, up to the cap. */
export function retryAfterMs(header: string | undefined, now: number): number {
  const text = header?.trim() ?? '';
  // The asctime form of an HTTP date names no zone, and means GMT.
  const wait = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text.replace(/ \d{4}$/, '$& GMT')) - now;
  return wait > 0 ? Math.min(Math.ceil(wait), limits.retryAfterMs) : 0;
}
