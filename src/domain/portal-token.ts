import { randomBytes } from 'node:crypto';

export interface PortalRights {
  readOnly: boolean;
  /** The Svix API shows an event type with a feature flag only to tokens that have it. */
  featureFlags: string[];
}

export interface PortalGrant extends PortalRights {
  expiresAt: number;
}

const FORM = /^hl([pr])_([\da-f]{32})[\w-]{43}(?:\.([\w-]+))?$/;

/** It carries its account's digest and its rights. The stored hash is of the whole token, so neither can be altered. */
export function newPortalToken(accountDigest: string, { readOnly, featureFlags }: PortalRights): string {
  const flags = featureFlags.length > 0 ? `.${Buffer.from(featureFlags.join('\n')).toString('base64url')}` : '';
  return `hl${readOnly ? 'r' : 'p'}_${accountDigest}${randomBytes(32).toString('base64url')}${flags}`;
}

/** What the token says of itself, which counts only once its hash has been found. */
export function readPortalToken(token: string): { digest: string; rights: PortalRights } | undefined {
  const [, kind, digest, flags] = FORM.exec(token) ?? [];
  if (!digest) return undefined;
  const featureFlags = flags ? Buffer.from(flags, 'base64url').toString().split('\n') : [];
  return { digest, rights: { readOnly: kind === 'r', featureFlags } };
}
