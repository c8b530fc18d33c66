import bearerAuth from '@fastify/bearer-auth';
import type { FastifyContextConfig, FastifyInstance, FastifyRequest, onRequestHookHandler } from 'fastify';
import { notFound, Problem } from '../../src/domain/errors.js';
import { tokenHash } from '../../src/domain/identity.js';
import { forbidden } from '../../src/domain/permissions.js';
import { readPortalToken } from '../../src/domain/portal-token.js';
import type { Services } from '../../src/services.js';
import type { Accounts } from '../../src/store/accounts/accounts.js';
import { accountCaller, actingFor, portalEnded, rolesAdmitted } from './acting.js';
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
    manage: oneOfTokens('manage', settings.manageTokens),
    registration: verifyJwt
      ? (token) => verifyJwt(token).then((subject) => (subject ? { role: 'registration', subject } : undefined))
      : oneOfTokens('registration', settings.registrationTokens),
    account: (token) => accountCaller(store.accounts, token),
  };
}

/** A portal takes 401 to mean that its link has expired, so its token gets that answer then, and only then. */
async function portalRefusal(accounts: Accounts, token: string): Promise<Problem> {
  return (await accounts.portalTokens.check(token)) ? forbidden('A portal token cannot do this.') : portalEnded();
}

/** Gives each route the token check that its `access` declares. It runs before the body is read. */
export async function requireTokens(app: FastifyInstance, services: Services): Promise<void> {
  const { settings, store } = services;
  const identify = await identifiers(services);
  const limiters = await rateLimiters(app, services);
  const failedLogins = new FailedLogins(settings.failedLoginLimit);
  // The RFC 6749 mode takes `bearer` in any case. A null level keeps refusals out of the log.
  const bearer = { addHook: false, specCompliance: 'rfc6749', verifyErrorLogLevel: null as never } as const;
  await app.register(bearerAuth, { ...bearer, keys: [] });
  app.decorateRequest('hooklaneCaller', null);

  function tokenCheck(config: FastifyContextConfig, access: Access[]): onRequestHookHandler {
    const roles = rolesAdmitted(access);
    const forAccounts = access.includes('account');

    async function auth(token: string, request: FastifyRequest): Promise<boolean> {
      if (!failedLogins.mayTry(request.ip, token)) return false;
      let caller: Caller | undefined;
      for (const role of roles) caller ??= await identify[role]?.(token);
      if (!caller && readPortalToken(token)) throw await portalRefusal(store.accounts, token);
      if (!caller) return false;
      failedLogins.succeeded(request.ip, token);
      request.hooklaneCaller = caller;
      // Only the account's own tokens count, so a customer cannot use up the calls of the backend that manages it.
      if (caller.role === 'account') await limiters.account(request);
      if (forAccounts) request.hooklaneCaller = await actingFor(services, request, { caller, token, config });
      return true;
    }
    const verify = app.verifyBearerAuthFactory?.({ ...bearer, keys: [], auth });
    const named = roles.filter((role) => access.includes(role) || (role === 'manage' && settings.manageTokens));
    const detail = `Authorization must be "Bearer" and a valid ${named.join(' token or ')} token.`;
    return (request, reply, done) =>
      verify?.(request, reply, (error?: Error & { code?: string }) => {
        if (!error?.code?.startsWith?.('FST_BEARER_AUTH')) return done(error);
        return done(failedLogins.failed(request.ip) ?? new Problem(401, 'unauthorized', detail));
      });
  }

  function checkFor(config: FastifyContextConfig, access: Access[]): onRequestHookHandler {
    if (access.includes('registration') && settings.registration === 'open') return limiters.registration;
    const isOff = (role: Access): boolean =>
      (role === 'admin' && !settings.adminTokens) || (role === 'manage' && !settings.manageTokens);
    if (!access.every(isOff)) return tokenCheck(config, access);
    return (_request, _reply, done) =>
      done(notFound('The admin routes are off, because WEBHOOK_ADMIN_TOKEN is not set.'));
  }

  app.addHook('onRoute', (route) => {
    const { config = {} } = route;
    const { access } = config;
    if (!access) throw new TypeError(`${route.method} ${route.url} must declare who may call it.`);
    if (!access.includes('public')) route.onRequest = [checkFor(config, access), route.onRequest ?? []].flat();
    if (access.includes('account') && route.method !== 'GET' && route.method !== 'HEAD') {
      const recheck = (request: FastifyRequest): Promise<void> => recheckToken(request, store.accounts);
      route.preHandler = [recheck, route.preHandler ?? []].flat();
    }
  });
}
