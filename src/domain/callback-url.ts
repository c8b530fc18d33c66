import { invalid } from './errors.js';
import { limits } from './limits.js';
import type { CallbackAuth } from './options.js';

/** A `%` that starts no escape is taken as typed. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}

/** The URL in normal form (trimmed, punycode, no fragment), with any credentials taken out of it. */
export function parseCallbackUrl(text: string, field: string): { url: string; credentials?: CallbackAuth } {
  const trimmed = text.trim();
  // The URL parser would drop these silently, and join two pasted lines into one address.
  if (/[\t\r\n]/.test(trimmed)) throw invalid(`${field} has a line break or tab inside it. Give one URL.`);
  if (!/^https?:\/\//i.test(trimmed) || !URL.canParse(trimmed)) {
    throw invalid(`${field} must be a full http:// or https:// URL.`);
  }
  const url = new URL(trimmed);
  const username = percentDecoded(url.username);
  const password = percentDecoded(url.password);
  url.username = url.password = url.hash = '';
  if (url.href.length > limits.url) throw invalid(`${field} is over the limit of ${limits.url} characters.`);
  return { url: url.href, ...(username || password ? { credentials: { type: 'basic', username, password } } : {}) };
}
