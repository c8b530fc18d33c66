import { randomBytes } from 'node:crypto';
import { invalid } from './errors.js';
import { HmacKey } from './hmac.js';

const PREFIX = 'whsec_';

export function newSecret(): string {
  return PREFIX + randomBytes(32).toString('base64');
}

/** The HMAC key of a Standard Webhooks secret, which has 24 to 64 bytes. */
export function signingKey(secret: string): HmacKey {
  const encoded = secret.slice(PREFIX.length);
  const key = Buffer.from(encoded, 'base64');
  const wellFormed =
    secret.startsWith(PREFIX) && key.toString('base64').replace(/=+$/, '') === encoded.replace(/=+$/, '');
  if (!wellFormed || key.length < 24 || key.length > 64) {
    throw invalid('secret must be "whsec_" followed by 24 to 64 bytes in base64. Leave it out to have one made.');
  }
  return new HmacKey(key);
}

/** One value of the `webhook-signature` header. */
export function sign(key: HmacKey, id: string, timestamp: string, body: Buffer): string {
  return `v1,${key.digest(`${id}.${timestamp}.`, body)}`;
}
