/** Pairs of a secret and what stands in for it, the longest secret first. */
export type Redactions = [secret: string, placeholder: string][];

/** Anything this long may be a token. Shorter text would also match the receiver's own words. */
const MIN_SECRET_LENGTH = 16;

/** Receivers echo a request's path and headers in errors and redirects, and the attempt log is not sealed. */
export function redactionsOf(path: string, headerValues: string[]): Redactions {
  const pathParts = [path, ...path.split('?'), ...path.split(/[/?&=]/)];
  // The last word of `Bearer …` is a secret without the first.
  const credentials = headerValues.flatMap((value) => [value, value.slice(value.lastIndexOf(' ') + 1)]);
  const all = new Map([
    ...pathParts.map((part) => [part, '[callback path]'] as const),
    ...credentials.map((value) => [value, '[credential]'] as const),
  ]);
  return [...all].filter(([secret]) => secret.length >= MIN_SECRET_LENGTH).sort(([a], [b]) => b.length - a.length);
}

export function redacted(text: string, redactions: Redactions): string {
  return redactions.reduce((rest, [secret, placeholder]) => rest.replaceAll(secret, placeholder), text);
}
