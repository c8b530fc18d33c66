import type { FastifyRequest } from 'fastify';
import { Problem } from '../../src/domain/errors.js';
import { isBackend } from '../../src/domain/permissions.js';
import { existing } from '../../src/operations/accounts.js';
import type { Accounts } from '../../src/store/accounts/accounts.js';
import { accountCaller, portalEnded, requirePermission } from './acting.js';

/**
 * A slow body or a long poll can outlast its token, or its account's good standing. Without a second look, whoever holds
 * a replaced token could still act on the account, or on the next account with that `user_id`.
 */
export async function recheckToken(request: FastifyRequest, accounts: Accounts): Promise<void> {
  const caller = request.hooklaneCaller;
  if (caller?.role !== 'account') return;
  if (isBackend(caller.actor)) {
    caller.account = existing(await accounts.byDigest(caller.account.digest));
    return;
  }
  const current = await accountCaller(accounts, caller.token);
  if (!current && caller.portal) throw portalEnded();
  if (!current) throw new Problem(401, 'unauthorized', 'The account token was replaced or erased during the request.');
  requirePermission(current, request);
  request.hooklaneCaller = current;
}
