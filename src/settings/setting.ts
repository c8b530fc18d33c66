import type { Parser } from './parsers.js';

export interface Setting<T> {
  variable: string;
  parser: Parser<T>;
  description: string;
  default?: string;
  /** A secret is also read from the file that `<variable>_FILE` names, and is never quoted in an error. */
  secret?: true;
}
