/** Who acts for which account, and whether they may do what the route does. */
import type { FastifyContextConfig, FastifyRequest } from 'fastify';
import { notFound, Problem } from '../../src/domain/errors.js';
import { forbidden, refusalOf } from '../../src/domain/permissions.js';
import { findApplication, isNamed } from '../../src/operations/applications.js';
import type { Services } from '../../src/services.js';
import type { Accounts } from '../../src/store/accounts/accounts.js';
import { namedUserId } from './request-headers.js';
import type { Access, AccountCaller, Caller } from './types.js';

const STAND_INS: Partial<Record<Access, Access[]>> = { trigger: ['manage'], account: ['manage', 'admin'] };

/** The roles that a route declares, then those that can stand in for them. */
export function rolesAdmitted(access: Access[]): Access[] {
  return [...new Set([...access, ...access.flatMap((role) => STAND_INS[role] ?? [])])];
}

export function portalEnded(): Problem {
  return new Problem(401, 'unauthorized', 'The portal link has expired or was ended. Ask for a new one.');
}

export function accountRequired(): Problem {
  return new Problem(400, 'account_required', 'Name the account to act for: send its user_id in Hooklane-Account.');
}

/** The holder of an account's own token, or of one of its portal tokens. */
export async function accountCaller(accounts: Accounts, token: string): Promise<AccountCaller | undefined> {
  const account = await accounts.byToken(token);
  if (account) return { role: 'account', actor: 'account', account, token };
  const granted = await accounts.portalTokens.check(token);
  return granted && { role: 'account', actor: 'portal', ...granted, token };
}

export function requirePermission({ actor, account, portal }: AccountCaller, request: FastifyRequest): void {
  const { needs, changesNothing } = request.routeOptions.config;
  const changes = request.method !== 'GET' && request.method !== 'HEAD' && !changesNothing;
  const standing = { actor, readOnly: portal?.readOnly === true, suspended: account.suspended };
  const refusal = refusalOf(standing, { changes, needs });
  if (refusal) throw refusal;
}

/** On a route that is open to accounts: the caller, as the account that the request names. */
export async function actingFor(
  services: Services,
  request: FastifyRequest,
  { caller, token, config }: { caller: Caller; token: string; config: FastifyContextConfig },
): Promise<Caller> {
  const { access = [], accountParam, createsAccount } = config;
  const name = accountParam ? (request.params as Record<string, string>)[accountParam] : namedUserId(request);

  if (caller.role === 'account') {
    const isOwn = name === undefined || (accountParam ? isNamed(caller.account, name) : name === caller.account.userId);
    if (!isOwn) throw forbidden('This token is for another account.');
    requirePermission(caller, request);
    return caller;
  }

  const { role } = caller;
  if (role !== 'manage' && role !== 'admin') return caller;
  if (name === undefined) {
    if (access.includes(role) || (role === 'manage' && access.includes('trigger'))) return caller;
    // Programs tell an admin token from an account's by this 401.
    throw role === 'admin' ? new Problem(401, 'unauthorized', accountRequired().message) : accountRequired();
  }
  if (createsAccount) return caller;
  const account = await (accountParam ? findApplication(services, name) : services.store.accounts.byUserId(name));
  if (account) return { role: 'account', actor: role, account, token };
  throw notFound(
    accountParam
      ? 'There is no application with that id or uid.'
      : 'There is no account with the user_id in Hooklane-Account. PUT /account creates it.',
  );
}
