import bearerAuth from '@fastify/bearer-auth';
import type { FastifyInstance, FastifyRequest, onRequestHookHandler } from 'fastify';
import { notFound, Problem } from '../../src/domain/errors.js';
import { tokenHash } from '../../src/domain/identity.js';
import type { Services } from '../../src/services.js';
import { FailedLogins } from './failed-logins.js';
import { rateLimiters } from './rate-limits.js';
import { recheckToken } from './token-recheck.js';
import type { Access, Caller } from './types.js';

type Identify = (token: string) => Caller | undefined | Promise<Caller | undefined>;

/** Digests are compared, so the time taken says nothing about a token. */
function oneOfTokens(role: Exclude<Access, 'account'>, tokens: string[] = []): Identify {
  const hashes = new Set(tokens.map(tokenHash));
  return (token) => (hashes.has(tokenHash(token)) ? { role } : undefined);
}

async function identifiers({ settings, store, log }: Services): Promise<Partial<Record<Access, Identify>>> {
  const verifyJwt = settings.registration === 'oidc' && (await import('./oidc.js')).oidcVerifier(settings, log);
  return {
    trigger: oneOfTokens('trigger', settings.triggerTokens),
    admin: oneOfTokens('admin', settings.adminTokens),
    registration: verifyJwt
      ? (token) => verifyJwt(token).then((subject) => (subject ? { role: 'registration', subject } : undefined))
      : oneOfTokens('registration', settings.registrationTokens),
    account: (token) => store.accounts.byToken(token).then((account) => account && { role: 'account', account, token }),
  };
}

/** Gives each route the token check that its `access` declares. It runs before the body is read. */
export async function requireTokens(app: FastifyInstance, services: Services): Promise<void> {
  const { settings } = services;
  const identify = await identifiers(services);
  const limiters = await rateLimiters(app, services);
  const failedLogins = new FailedLogins(settings.failedLoginLimit);
  // The RFC 6749 mode takes `bearer` in any case. A null level keeps refusals out of the log.
  const bearer = { addHook: false, specCompliance: 'rfc6749', verifyErrorLogLevel: null as never } as const;
  await app.register(bearerAuth, { ...bearer, keys: [] });
  app.decorateRequest('hooklaneCaller', null);

  function tokenCheck(roles: Access[]): onRequestHookHandler {
    async function auth(token: string, request: FastifyRequest): Promise<boolean> {
      if (!failedLogins.mayTry(request.ip, token)) return false;
      for (const role of roles) request.hooklaneCaller ??= (await identify[role]?.(token)) ?? null;
      if (!request.hooklaneCaller) return false;
      failedLogins.succeeded(request.ip, token);
      if (request.hooklaneCaller.role === 'account') await limiters.account(request);
      return true;
    }
    const verify = app.verifyBearerAuthFactory?.({ ...bearer, keys: [], auth });
    const detail = `Authorization must be "Bearer" and a valid ${roles.join(' or ')} token.`;
    return (request, reply, done) =>
      verify?.(request, reply, (error?: Error & { code?: string }) => {
        if (!error?.code?.startsWith?.('FST_BEARER_AUTH')) return done(error);
        return done(failedLogins.failed(request.ip) ?? new Problem(401, 'unauthorized', detail));
      });
  }

  function checkFor(roles: Access[]): onRequestHookHandler {
    if (roles.includes('registration') && settings.registration === 'open') return limiters.registration;
    if (settings.adminTokens || roles.some((role) => role !== 'admin')) return tokenCheck(roles);
    return (_request, _reply, done) =>
      done(notFound('The admin routes are off, because WEBHOOK_ADMIN_TOKEN is not set.'));
  }

  app.addHook('onRoute', (route) => {
    const roles = route.config?.access;
    if (!roles) throw new TypeError(`${route.method} ${route.url} must declare who may call it.`);
    if (!roles.includes('public')) route.onRequest = [checkFor(roles)];
    if (roles.includes('account') && route.method !== 'GET' && route.method !== 'HEAD')
      route.preHandler = [(request) => recheckToken(request, services.store.accounts)];
  });
}
