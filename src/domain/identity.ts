import { hash, randomBytes, randomInt } from 'node:crypto';
import { limits } from './limits.js';

export const WITHOUT_CONTROLS = /^[^\p{Cc}\p{Cs}]*$/u;

export function isUserId(text: string): boolean {
  return text !== '' && [...text].length <= limits.userId && WITHOUT_CONTROLS.test(text);
}

/** A fixed-length name for any text, safe in a Redis key. */
export function digestOf(text: string): string {
  return hash('sha256', text).slice(0, 32);
}

/** An id that sorts by its time of creation. */
export function newId(prefix: string): string {
  return `${prefix}_${Date.now().toString(36).padStart(9, '0')}${randomBytes(7).toString('hex')}`;
}

export function newStoreId(): string {
  return String.fromCharCode(...Array.from({ length: 6 }, () => 0x61 + randomInt(26)));
}

export function isSubscriptionId(text: string): boolean {
  return /^sub_[\da-z]{23}$/.test(text);
}

/** A token starts with its account's digest, so it is checked with one read and no index across shards. */
export function newAccountToken(userId: string): string {
  return `hl_${digestOf(userId)}${randomBytes(32).toString('base64url')}`;
}

export function accountDigestOfToken(token: string): string | undefined {
  return /^hl_([\da-f]{32})[\w-]{43}$/.exec(token)?.[1];
}

/** Tokens are 256 random bits, so a fast hash protects them as well as a slow one would. */
export function tokenHash(token: string): string {
  return hash('sha256', token);
}
