import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign } from 'node:crypto';
import { invalid } from './errors.js';
import { HmacKey } from './hmac.js';

/** The keys of Standard Webhooks: a shared secret, and the two halves of an ed25519 pair. */
const SECRET = 'whsec_';
const PRIVATE_KEY = 'whsk_';
const PUBLIC_KEY = 'whpk_';
const ED25519_BYTES = 32;
/** What comes before the seed in PKCS #8 (RFC 8410). */
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

export type Signing = 'hmac' | 'ed25519';

/** Makes one value of the `webhook-signature` header. */
export type SigningKey = HmacKey | KeyObject;

/** Undefined for anything but base64, whose padding may be wrong. */
export function base64Bytes(encoded: string): Buffer | undefined {
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString('base64').replace(/=+$/, '') === encoded.replace(/=+$/, '') ? bytes : undefined;
}

function bytesOf(key: string, prefix: string): Buffer | undefined {
  return key.startsWith(prefix) ? base64Bytes(key.slice(prefix.length)) : undefined;
}

function secretBytes(secret: string): Buffer {
  const bytes = bytesOf(secret, SECRET);
  // The standard stops at 64 bytes, but Svix has given out longer ones.
  if (bytes && bytes.length >= 24 && bytes.length <= 75) return bytes;
  throw invalid('secret must be "whsec_" followed by 24 to 75 bytes in base64. Leave it out to have one made.');
}

export function newSecret(): string {
  return SECRET + randomBytes(32).toString('base64');
}

/** With the padding that verifiers insist on. */
export function normalSecret(secret: string): string {
  return SECRET + secretBytes(secret).toString('base64');
}

export function isPrivateKey(key: string): boolean {
  return key.startsWith(PRIVATE_KEY);
}

function keyOfSeed(bytes: Buffer): KeyObject {
  const key = Buffer.concat([PKCS8_HEAD, bytes.subarray(0, ED25519_BYTES)]);
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

function pairOfSeed(bytes: Buffer): Buffer {
  const { x = '' } = createPublicKey(keyOfSeed(bytes)).export({ format: 'jwk' });
  return Buffer.concat([bytes.subarray(0, ED25519_BYTES), Buffer.from(x, 'base64url')]);
}

export function newPrivateKey(): string {
  return PRIVATE_KEY + pairOfSeed(randomBytes(ED25519_BYTES)).toString('base64');
}

/** The seed followed by the public key, from either that or the seed alone. */
export function normalPrivateKey(key: string): string {
  const bytes = bytesOf(key, PRIVATE_KEY);
  const pair = bytes && bytes.length >= ED25519_BYTES ? pairOfSeed(bytes) : undefined;
  if (pair && (bytes?.length === ED25519_BYTES || bytes?.equals(pair))) return PRIVATE_KEY + pair.toString('base64');
  throw invalid(
    'secret must be "whsk_" followed, in base64, by an ed25519 seed of 32 bytes, alone or before its public key.',
  );
}

/** Of a private key in normal form. */
export function publicKeyOf(privateKey: string): string {
  return PUBLIC_KEY + (bytesOf(privateKey, PRIVATE_KEY) as Buffer).toString('base64', ED25519_BYTES);
}

/** Undefined when the text is no `whpk_` key. */
export function readPublicKey(text: string): KeyObject | undefined {
  const bytes = bytesOf(text, PUBLIC_KEY);
  if (bytes?.length !== ED25519_BYTES) return undefined;
  return createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: bytes.toString('base64url') }, format: 'jwk' });
}

/** Of a secret or a private key. */
export function signingKey(key: string): SigningKey {
  const seed = bytesOf(key, PRIVATE_KEY);
  return seed ? keyOfSeed(seed) : new HmacKey(secretBytes(key));
}

export function signedContent(id: string, timestamp: string, body: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`${id}.${timestamp}.`), body]);
}

export function standardSignature(key: SigningKey, id: string, timestamp: string, body: Buffer): string {
  if (key instanceof HmacKey) return `v1,${key.digest(`${id}.${timestamp}.`, body)}`;
  return `v1a,${sign(null, signedContent(id, timestamp, body), key).toString('base64')}`;
}
