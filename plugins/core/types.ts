import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox';
import type { FastifyRequest } from 'fastify';
import type { Actor, Need } from '../../src/domain/permissions.js';
import type { PortalGrant } from '../../src/domain/portal-token.js';
import type { Services } from '../../src/services.js';
import type { Account } from '../../src/store/accounts/accounts.js';

/** Who may call a route. `account` is whoever acts for one, and the manage token can do what a `trigger` token can. */
export type Access = 'public' | 'registration' | 'trigger' | 'account' | 'manage' | 'admin';

export interface AccountCaller {
  role: 'account';
  account: Account;
  actor: Actor;
  token: string;
  portal?: PortalGrant;
}

export type Caller = AccountCaller | { role: Exclude<Access, 'account'>; subject?: string };

export interface BodyRule {
  maxBytes: number;
  /** Names the limit in a refusal. */
  limitName?: string;
  /** Turns UTF-8 JSON into the body that is validated. */
  decode(bytes: Buffer): unknown;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access[];
    /** What acting for the account is not enough for. A change is refused to read-only tokens in any case. */
    needs?: Need;
    /** The route changes nothing of the account's, though it is no GET. */
    changesNothing?: true;
    /** The path parameter that names the account, by its application id or uid, in place of the header. */
    accountParam?: string;
    /** The account that a manage or admin token names need not exist, so the caller keeps that role. */
    createsAccount?: true;
    bodyRule?: BodyRule;
  }
  interface FastifyRequest {
    hooklaneCaller: Caller | null;
  }
}

export type Routes = FastifyPluginAsyncTypebox<{ services: Services }>;

/** The calling account, or undefined for another role. */
export function accountIfAny({ hooklaneCaller: caller }: FastifyRequest): Account | undefined {
  return caller?.role === 'account' ? caller.account : undefined;
}

export function accountCallerOf({ hooklaneCaller: caller }: FastifyRequest): AccountCaller {
  if (caller?.role !== 'account') throw new TypeError('The route must be open to accounts only.');
  return caller;
}

export function accountOf(request: FastifyRequest): Account {
  return accountCallerOf(request).account;
}

export function maySeeSecrets({ hooklaneCaller: caller }: FastifyRequest): boolean {
  return !(caller?.role === 'account' && caller.portal?.readOnly);
}
