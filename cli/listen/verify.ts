import { KeyObject, timingSafeEqual, verify } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { type SigningKey, signedContent, standardSignature } from '../../src/domain/signature.js';

/** An HMAC key, or either half of an ed25519 pair. */
export type VerifyingKey = SigningKey;

/** What the Standard Webhooks libraries allow. */
const TOLERANCE_SECONDS = 300;
const HEADERS = ['webhook-id', 'webhook-timestamp', 'webhook-signature'];

function isSame(a: string, b: string): boolean {
  const [left, right] = [Buffer.from(a), Buffer.from(b)];
  return left.length === right.length && timingSafeEqual(left, right);
}

function isEd25519(key: VerifyingKey): key is KeyObject {
  return key instanceof KeyObject;
}

function verifies(key: VerifyingKey, given: string, id: string, timestamp: string, body: Buffer): boolean {
  if (!isEd25519(key)) return isSame(standardSignature(key, id, timestamp, body), given);
  const [version, signature = ''] = given.split(',');
  return version === 'v1a' && verify(null, signedContent(id, timestamp, body), key, Buffer.from(signature, 'base64'));
}

/** Why a request does not verify with any of the keys, or undefined when it does. */
export function signatureFault(keys: VerifyingKey[], headers: IncomingHttpHeaders, body: Buffer): string | undefined {
  const missing = HEADERS.find((name) => !headers[name]);
  if (missing) return `there is no ${missing} header`;
  const [id = '', timestamp = '', signatures = ''] = HEADERS.map((name) => String(headers[name]));
  if (!/^\d+$/.test(timestamp)) return 'webhook-timestamp is not a number of seconds';

  const matches = signatures.split(' ').some((given) => keys.some((key) => verifies(key, given, id, timestamp, body)));
  if (!matches && !/(^| )v1,/.test(signatures) && signatures.startsWith('v1a,') && !keys.some(isEd25519))
    return "it is signed with ed25519, so give the subscription's public_key as --secret";
  if (!matches) return 'no signature matches the secret';

  const age = Math.round(Date.now() / 1000 - Number(timestamp));
  if (Math.abs(age) <= TOLERANCE_SECONDS) return undefined;
  return `the timestamp is ${Math.abs(age)} s ${age > 0 ? 'old' : 'ahead'}, over the ${TOLERANCE_SECONDS} s allowed`;
}
