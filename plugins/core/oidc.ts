import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { Problem } from '../../src/domain/errors.js';
import { type Logger, loggable, outageWarner } from '../../src/domain/logger.js';
import type { Settings } from '../../src/settings/settings.js';

const DISCOVERY_TIMEOUT_MS = 5000;

/** What the issuer's discovery document says. */
export async function discover(issuer: string): Promise<{ issuer: unknown; keysUrl: string }> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await fetch(url, { signal: AbortSignal.timeout(DISCOVERY_TIMEOUT_MS) });
  const document = Object(await response.json().catch(() => undefined));
  if (!response.ok || typeof document.jwks_uri !== 'string')
    throw new Error(`${url} answered with status ${response.status} and no jwks_uri`);
  return { issuer: document.issuer, keysUrl: document.jwks_uri };
}

/** Claims are checked after the signature, so a wrong `iss` or `aud` is the issuer's own word, and likely our slip. */
function mismatchOf(error: unknown, { oidcIssuer, oidcAudience }: Settings): string | undefined {
  if (!(error instanceof errors.JWTClaimValidationFailed)) return undefined;
  const { claim, payload } = error;
  if (claim !== 'iss' && claim !== 'aud') return undefined;
  const [variable, value] =
    claim === 'iss' ? ['WEBHOOK_OIDC_ISSUER', oidcIssuer] : ['WEBHOOK_OIDC_AUDIENCE', oidcAudience];
  return `its ${claim} is ${JSON.stringify(payload[claim] ?? null)}, and ${variable} is ${JSON.stringify(value)}`;
}

function isIssuersFault(error: unknown): boolean {
  if (!(error instanceof errors.JOSEError)) return true;
  return [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code].includes(error.code);
}

/** Makes the check of a registration JWT, which gives its `sub`, or undefined for a token that is not valid. */
export function oidcVerifier(settings: Settings, log: Logger): (token: string) => Promise<string | undefined> {
  const { oidcIssuer: issuer = '', oidcAudience: audience, oidcJwksUrl } = settings;
  const warnOfMismatch = outageWarner(log, 'a registration token that the issuer signed was refused');
  let keys: JWTVerifyGetKey | undefined;
  const getKey: JWTVerifyGetKey = async (header, token) => {
    keys ??= createRemoteJWKSet(new URL(oidcJwksUrl ?? (await discover(issuer)).keysUrl));
    return keys(header, token);
  };

  return async (token) => {
    try {
      const { payload } = await jwtVerify(token, getKey, {
        issuer,
        audience,
        requiredClaims: ['sub', 'exp'],
        clockTolerance: 5,
      });
      return typeof payload.sub === 'string' ? payload.sub : undefined;
    } catch (error) {
      const mismatch = mismatchOf(error, settings);
      if (mismatch) warnOfMismatch(mismatch);
      if (!isIssuersFault(error)) return undefined;
      log.warn({ error: loggable(error) }, 'the keys of WEBHOOK_OIDC_ISSUER cannot be fetched');
      throw new Problem(
        503,
        'issuer_unavailable',
        'The keys of the token issuer cannot be fetched. Retry in a moment.',
        5,
      );
    }
  };
}
