import type { Shown } from '../api/types.js';
import { isOperator } from './session.js';
import { createStore } from './store.js';

/** The account that is signed in, once it has been read. */
export const ownAccount = createStore<Shown<'getAccount'> | undefined>(undefined);

export function useMaySeeSecrets(): boolean {
  return !ownAccount.use()?.access.read_only;
}

/** The API enforces this. The page only leaves out the buttons that it would refuse. */
export function useMayChange(): boolean {
  const account = ownAccount.use();
  return !isOperator() && !account?.access.read_only && !account?.suspended;
}
