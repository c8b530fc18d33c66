import type { FastifyRequest } from 'fastify';
import { Problem } from '../../src/domain/errors.js';
import type { Accounts } from '../../src/store/accounts/accounts.js';

/**
 * A slow body or a long poll can outlast its token. Without a second look, whoever holds a replaced token could still
 * act on the account, or on the next account with that `user_id`.
 */
export async function recheckToken({ hooklaneCaller: caller }: FastifyRequest, accounts: Accounts): Promise<void> {
  if (caller?.role !== 'account' || (await accounts.byToken(caller.token))) return;
  throw new Problem(401, 'unauthorized', 'The account token was replaced or erased during the request.');
}
