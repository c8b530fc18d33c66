import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { Problem } from '../../src/domain/errors.js';
import { type Logger, loggable } from '../../src/domain/logger.js';
import type { Settings } from '../../src/settings/settings.js';

const DISCOVERY_TIMEOUT_MS = 5000;

async function discoverKeys(issuer: string): Promise<string> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await fetch(url, { signal: AbortSignal.timeout(DISCOVERY_TIMEOUT_MS) });
  return ((await response.json()) as { jwks_uri: string }).jwks_uri;
}

function isIssuersFault(error: unknown): boolean {
  if (!(error instanceof errors.JOSEError)) return true;
  return [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code].includes(error.code);
}

/** Makes the check of a registration JWT, which gives its `sub`, or undefined for a token that is not valid. */
export function oidcVerifier(settings: Settings, log: Logger): (token: string) => Promise<string | undefined> {
  const { oidcIssuer: issuer = '', oidcAudience: audience, oidcJwksUrl } = settings;
  let keys: JWTVerifyGetKey | undefined;
  const getKey: JWTVerifyGetKey = async (header, token) => {
    keys ??= createRemoteJWKSet(new URL(oidcJwksUrl ?? (await discoverKeys(issuer))));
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
