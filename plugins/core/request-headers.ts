import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { invalid } from '../../src/domain/errors.js';
import { isUserId } from '../../src/domain/identity.js';

/** Node reads header bytes as Latin-1, and most clients mean UTF-8. */
export function headerText(header: string | string[]): string {
  const bytes = Buffer.from(String(header), 'latin1');
  return isUtf8(bytes) ? bytes.toString() : String(header);
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('Hooklane-Account must be percent-encoded UTF-8. Write a % as %25.');
  }
}

/** The `user_id` in `Hooklane-Account`. An empty header is an error: taken as absent, it could reach every account. */
export function namedUserId({ headers }: FastifyRequest): string | undefined {
  const header = headers['hooklane-account'];
  if (header === undefined) return undefined;
  const userId = percentDecoded(headerText(header)).trim();
  if (isUserId(userId)) return userId;
  throw invalid('Hooklane-Account must be a user_id: 1 to 255 characters, and no control characters.');
}
