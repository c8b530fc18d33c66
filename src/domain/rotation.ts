import { invalid } from './errors.js';
import { limits } from './limits.js';
import type { Callback, RetiredSecret, Signature } from './options.js';
import { base64Bytes, isPrivateKey, newPrivateKey, normalPrivateKey, normalSecret, type Signing } from './signature.js';
import { isStandard, type SchemeChoice, schemeKey, schemeOf } from './signature-scheme.js';

/** What a subscription signs with. */
export type Keys = Pick<Callback, 'secret' | 'privateKey' | 'retired' | 'signature'>;

export interface KeyChanges {
  /** A `whsec_` secret, or a `whsk_` private key, which implies `ed25519`. */
  secret?: string;
  signing?: Signing | null;
  /** Its secret is kept while the scheme stays the same, unless it is null. */
  signature?: (SchemeChoice & { secret?: string | null }) | null;
  /** How long a key that is replaced goes on signing; a day by default. */
  overlapMs?: number;
}

interface Overlap {
  now: number;
  until: number;
}

function afterRotation(from: string, to: string, retired: RetiredSecret[], { now, until }: Overlap): RetiredSecret[] {
  return [{ secret: from, until }, ...retired]
    .filter((old) => old.secret !== to && old.until > now)
    .slice(0, limits.retiredSecrets);
}

function changedPrivateKey(current: string | undefined, { secret, signing }: KeyChanges): string | undefined {
  if (secret !== undefined && isPrivateKey(secret)) {
    if (signing === 'hmac') throw invalid('secret is an ed25519 key, but signing is hmac.');
    return normalPrivateKey(secret);
  }
  if (signing === undefined) return current;
  return signing === 'ed25519' ? (current ?? newPrivateKey()) : undefined;
}

function chosenSignature(current: Signature | undefined, given: KeyChanges['signature']): Signature | undefined {
  if (!given) return given === null ? undefined : current;
  const { secret = given.scheme === current?.choice.scheme ? current.secret : null, ...choice } = given;
  if (secret === null || secret === undefined) return { choice };
  const [least, most] = limits.schemeSecretBytes;
  const bytes = Buffer.byteLength(secret);
  if (bytes < least || bytes > most) throw invalid(`signature.secret must have ${least} to ${most} bytes.`);
  return { choice, secret };
}

/** A scheme that can carry several signatures keeps its own record of the secrets that it has signed with. */
function withRetired(current: Keys, { choice, secret: own }: Signature, secret: string, overlap: Overlap): Signature {
  const scheme = schemeOf(choice);
  const before = current.signature;
  schemeKey(scheme, own ?? secret);
  const chosen = own === undefined ? { choice } : { choice, secret: own };
  const followsStandard = isStandard(scheme) && !own && !before?.secret && !before?.retired;
  if (!scheme.separator || before?.choice.scheme !== choice.scheme || followsStandard) return chosen;
  const isUsable = (old: RetiredSecret): boolean =>
    scheme.secret_encoding === 'text' || Boolean(base64Bytes(old.secret.replace(/^whsec_/, ''))?.length);
  const previous = before.secret ?? normalSecret(current.secret);
  const retired = afterRotation(previous, own ?? secret, before.retired ?? [], overlap).filter(isUsable);
  return retired.length > 0 ? { ...chosen, retired } : chosen;
}

/** The keys after the changes. One that is replaced, also by a key of the other kind, overlaps the new one. */
export function changedKeys(current: Keys, changes: KeyChanges, now: number): Keys {
  const overlap = { now, until: now + (changes.overlapMs ?? limits.secretOverlapMs) };
  const privateKey = changedPrivateKey(current.privateKey, changes);
  const secret = normalSecret(
    changes.secret === undefined || isPrivateKey(changes.secret) ? current.secret : changes.secret,
  );
  const previous = current.privateKey ?? normalSecret(current.secret);
  const signature = chosenSignature(current.signature, changes.signature);
  return {
    secret,
    retired: afterRotation(previous, privateKey ?? secret, current.retired, overlap),
    ...(privateKey ? { privateKey } : {}),
    ...(signature ? { signature: withRetired(current, signature, secret, overlap) } : {}),
  };
}

/** After a leak, nothing but the current keys may sign. */
export function withoutRetired(callback: Callback): Callback {
  if (!callback.signature) return { ...callback, retired: [] };
  const { retired: _, ...signature } = callback.signature;
  return { ...callback, retired: [], signature };
}
