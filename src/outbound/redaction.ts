import { percentDecoded } from '../domain/callback-url.js';

/** Pairs of a secret and what stands in for it, the longest secret first. */
export type Redactions = [secret: string | RegExp, placeholder: string][];

/** Text this long is taken out wherever it stands. A shorter secret would match inside the receiver's own words. */
const ANYWHERE_LENGTH = 8;
/** Below this, whole words are mostly the receiver's own too. */
const WHOLE_WORD_LENGTH = 4;
/** A step of a path is mostly a plain word, unless it is this long or has a digit. */
const PATH_WORD_LENGTH = 16;
const SECRET_NAME = /auth|key|token|secret|pass|pwd|sig|cookie|credential|code|pin/i;
const HTML_ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** As a receiver may quote it: decoded, in JSON (PHP's escapes slashes), in a URL, or in a page. */
function spellingsOf(secret: string): string[] {
  const json = JSON.stringify(secret).slice(1, -1);
  const inUrl = new URLSearchParams({ '': secret }).toString().slice(1);
  const html = secret.replace(/[&<>"']/g, (character) => HTML_ESCAPES[character] as string);
  return [secret, percentDecoded(secret), json, json.replaceAll('/', '\\/'), inUrl, inUrl.replaceAll('+', '%20'), html];
}

function secretsOf(name: string, values: string[]): string[] {
  const least = SECRET_NAME.test(name) ? WHOLE_WORD_LENGTH : ANYWHERE_LENGTH;
  return values.filter((value) => value.length >= least);
}

function secretsInPath(path: string): string[] {
  const [route = '', query = ''] = path.split(/\?(.*)/);
  const steps = route.split(/[/&=]/).filter((step) => step.length >= ANYWHERE_LENGTH && /\d/.test(step));
  const long = [path, route, query, ...path.split(/[/?&=]/)].filter((part) => part.length >= PATH_WORD_LENGTH);
  const values = query.split('&').flatMap((pair) => {
    const [name = '', value = name] = pair.split(/=(.*)/);
    return secretsOf(name, [value]);
  });
  return [...long, ...steps, ...values];
}

function secretsInHeader(name: string, value: string): string[] {
  // The last word of `Bearer …` is a secret without the first, and so is each cookie's value.
  const inner = /^cookie$/i.test(name)
    ? value.split(/; */).map((cookie) => cookie.slice(cookie.indexOf('=') + 1))
    : [value.slice(value.lastIndexOf(' ') + 1)];
  return secretsOf(name, [value, ...inner]);
}

function wholeWord(text: string): RegExp {
  return new RegExp(`(?<![a-zA-Z\\d])${text.replace(/[^\w]/g, (character) => `\\${character}`)}(?![a-zA-Z\\d])`, 'g');
}

/**
 * Receivers echo a request's path and headers in errors and redirects, and the attempt log is not sealed.
 * `credentials` are pairs of a name, such as a header's, and its value.
 */
export function redactionsOf(path: string, credentials: [string, string][]): Redactions {
  const inHeaders = credentials.flatMap(([name, value]) => secretsInHeader(name, value));
  const all = new Map([
    ...secretsInPath(path)
      .flatMap(spellingsOf)
      .map((text) => [text, '[callback path]'] as const),
    ...inHeaders.flatMap(spellingsOf).map((text) => [text, '[credential]'] as const),
  ]);
  return [...all]
    .filter(([secret]) => secret.length >= WHOLE_WORD_LENGTH)
    .sort(([a], [b]) => b.length - a.length)
    .map(([secret, placeholder]) => [secret.length < ANYWHERE_LENGTH ? wholeWord(secret) : secret, placeholder]);
}

export function redacted(text: string, redactions: Redactions): string {
  return redactions.reduce((rest, [secret, placeholder]) => rest.replaceAll(secret, placeholder), text);
}

/** Whether text of this length could hold anything that is redacted. Most answers, such as `ok`, cannot. */
export function mayHoldSecret(length: number): boolean {
  return length >= WHOLE_WORD_LENGTH;
}
