import { invalid, notFound } from '../domain/errors.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';

export interface PortalRequest {
  expiresInMs?: number | undefined;
  readOnly?: boolean | undefined;
  featureFlags?: string[] | undefined;
  /** Where the caller reached Hooklane. `WEBHOOK_PUBLIC_URL` goes before it. */
  baseUrl: string;
}

export const PORTAL_LIFETIME_MS = { least: 1000, usual: 3_600_000, most: 7 * 86_400_000 };
/** They travel in the token, which must fit in a header. */
const MAX_FLAG_BYTES = 4096;

/** The token is in the fragment, which a browser sends to no server. */
export async function createPortalLink(
  { store, settings }: Services,
  account: Account,
  { expiresInMs = PORTAL_LIFETIME_MS.usual, readOnly = false, featureFlags = [], baseUrl }: PortalRequest,
): Promise<{ url: string; token: string; expiresAt: number }> {
  if (!(expiresInMs >= PORTAL_LIFETIME_MS.least && expiresInMs <= PORTAL_LIFETIME_MS.most))
    throw invalid('expires_in must be a duration such as 15m or 1h, from 1s to 7d.');
  if (Buffer.byteLength(featureFlags.join()) > MAX_FLAG_BYTES)
    throw invalid(`featureFlags is over the limit of ${MAX_FLAG_BYTES} bytes.`);
  const expiresAt = Date.now() + expiresInMs;
  const token = await store.accounts.portalTokens.issue(account, { readOnly, featureFlags, expiresAt });
  if (!token) throw notFound('The account has been erased.');
  return { url: `${(settings.publicUrl ?? baseUrl).replace(/\/+$/, '')}/portal/#token=${token}`, token, expiresAt };
}

export function endPortalToken({ store }: Services, account: Account, token: string): Promise<void> {
  return store.accounts.portalTokens.end(account, token);
}
