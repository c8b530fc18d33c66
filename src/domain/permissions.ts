import { Problem } from './errors.js';

/** The kinds of token that can act for an account. The first two are the account's own. */
export type Actor = 'portal' | 'account' | 'manage' | 'admin';

/** What an action takes beyond acting for the account. */
export type Need = 'secrets' | 'owner' | 'backend';

export interface Standing {
  actor: Actor;
  readOnly: boolean;
  suspended: boolean;
}

export function forbidden(detail: string): Problem {
  return new Problem(403, 'forbidden', detail);
}

export function accountSuspended(consequence: string): Problem {
  return new Problem(403, 'account_suspended', `This account is suspended, so ${consequence}.`);
}

export function isBackend(actor: Actor): boolean {
  return actor === 'manage' || actor === 'admin';
}

/** Why the action is refused, if it is. */
export function refusalOf(
  { actor, readOnly, suspended }: Standing,
  { changes, needs }: { changes: boolean; needs?: Need | undefined },
): Problem | undefined {
  if (isBackend(actor)) return undefined;
  if (needs === 'backend') return forbidden('Only a manage or admin token can do this.');
  if (needs === 'owner' && actor === 'portal') return forbidden('A portal token cannot do this.');
  if (readOnly && (changes || needs === 'secrets'))
    return new Problem(403, 'read_only', 'This access is read-only: it changes nothing and sees no secret.');
  return suspended && changes ? accountSuspended('nothing can be changed') : undefined;
}
