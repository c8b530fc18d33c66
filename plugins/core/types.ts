import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox';
import type { FastifyRequest } from 'fastify';
import type { Services } from '../../src/services.js';
import type { Account } from '../../src/store/accounts/accounts.js';

/** Who may call a route. */
export type Access = 'public' | 'registration' | 'trigger' | 'account' | 'admin';

export type Caller =
  { role: 'account'; account: Account; token: string } | { role: Exclude<Access, 'account'>; subject?: string };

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

export function accountOf(request: FastifyRequest): Account {
  const account = accountIfAny(request);
  if (!account) throw new TypeError('The route must be open to accounts only.');
  return account;
}
