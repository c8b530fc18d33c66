import { closest } from 'fastest-levenshtein';

export function hasWildcard(pattern: string): boolean {
  return pattern.includes('*');
}

/** `*` stands for any run of characters. No regular expression is built, so no pattern can backtrack. */
export function matchesPattern(pattern: string, type: string): boolean {
  const star = pattern.indexOf('*');
  if (star < 0) return pattern === type;
  if (star === pattern.length - 1) return type.startsWith(pattern.slice(0, star));
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop() ?? '';
  if (!type.startsWith(first)) return false;
  let offset = first.length;
  for (const part of middle) {
    const found = type.indexOf(part, offset);
    if (found < 0) return false;
    offset = found + part.length;
  }
  return type.length - last.length >= offset && type.endsWith(last);
}

/** A sentence that offers the nearest of the known names. */
export function suggestNearest(name: string, known: readonly string[]): string {
  return known.length > 0 ? `Did you mean "${closest(name.slice(0, 200), known)}"?` : '';
}
