import { invalid, notFound, Problem } from '../domain/errors.js';
import { newAccountToken } from '../domain/identity.js';
import { checkMetadata } from '../domain/metadata.js';
import { type Actor, accountSuspended, forbidden } from '../domain/permissions.js';
import type { Services } from '../services.js';
import type { Account, ProfileChanges } from '../store/accounts/accounts.js';
import { isPlace, placeOf } from '../store/accounts/directory.js';
import { type Page, type PageRequest, pageOf } from '../store/redis/shards.js';

type Details = Pick<ProfileChanges, 'email' | 'name' | 'metadata'>;

/** The cursor of a search that has given its exact match and nothing else. It sorts before every place. */
const FIRST_PLACE = '0';

export function existing(account: Account | undefined): Account {
  if (!account) throw notFound('There is no account with that user_id.');
  return account;
}

export async function requireAccount({ store }: Services, userId: string): Promise<Account> {
  return existing(await store.accounts.byUserId(userId));
}

export function requireNotSuspended({ suspended }: Account): void {
  if (suspended) throw accountSuspended('nothing is sent for it');
}

/** An account that has a token of its own. */
export async function registerAccount(
  { store, settings }: Services,
  userId: string,
  details: Details,
): Promise<{ account: Account; token: string }> {
  if (userId === settings.noticeAccount) throw forbidden('user_id is reserved. Choose another.');
  checkMetadata(details.metadata);
  const token = newAccountToken(userId);
  const account = await store.accounts.create({ ...details, userId, token });
  if (account) return { account, token };
  throw new Problem(409, 'account_exists', 'user_id is taken. Choose another, or ask the operator for a new token.');
}

/** Creates an account without a token, or replaces the details of the one that is there. */
export async function putAccount(
  { store: { accounts } }: Services,
  userId: string,
  { email = null, name = null, metadata = {} }: Details,
): Promise<{ account: Account; created: boolean }> {
  checkMetadata(metadata);
  const details = { email, name, metadata };
  // Again when another request created or erased it in between.
  for (;;) {
    const found = await accounts.byUserId(userId);
    const account = await (found ? accounts.change(found, details) : accounts.create({ ...details, userId }));
    if (account) return { account, created: !found };
  }
}

export async function changeAccount({ store }: Services, account: Account, changes: ProfileChanges): Promise<Account> {
  checkMetadata(changes.metadata);
  return existing(await store.accounts.change(account, changes));
}

export async function suspendAccount(
  services: Services,
  account: Account,
  { suspended, by }: { suspended: boolean; by: Actor },
): Promise<Account> {
  if (suspended || by === 'admin') await services.store.accounts.setSuspended(account, suspended);
  else if (account.suspended) throw forbidden('Only an admin token can end a suspension.');
  return requireAccount(services, account.userId);
}

/** Erasing a suspended account and creating it again would end the suspension, so that too is the admin's alone. */
export async function eraseAccount(
  services: Services,
  account: Account,
  { by, eraseEvents = false }: { by: Actor; eraseEvents?: boolean | undefined },
): Promise<void> {
  const { store, settings } = services;
  const refusal = accountSuspended('only an admin token can erase it');
  const unlessSuspended = by !== 'admin';
  if (unlessSuspended && account.suspended) throw refusal;
  // First, because once the account is gone a failed erasure could not be repeated.
  if (eraseEvents) await services.history.erasePayloadsOf(account);
  const notify = settings.noticeAccount !== undefined;
  if (!(await store.accounts.erase(account, { unlessSuspended, notify }))) throw refusal;
  // Sends through the Svix API remember which account a name stands for.
  await store.eventTypes.outdate();
}

/** The accounts whose `user_id` or name contains the text, oldest first. One with that very `user_id` leads. */
export async function searchAccounts(
  { store: { accounts } }: Services,
  search: string,
  { limit, cursor }: PageRequest,
): Promise<Page<Account>> {
  if (cursor && cursor !== FIRST_PLACE && !isPlace(cursor))
    throw invalid('cursor must be the "next" of an earlier page of the same search.');
  const [exact, found] = await Promise.all([
    cursor ? undefined : accounts.byUserId(search),
    accounts.directory.list({ search, after: cursor, count: limit + 2 }),
  ]);
  const others = found.filter(({ userId }) => userId !== search);
  return pageOf(exact ? [exact, ...others] : others, limit, (last) => (last === exact ? FIRST_PLACE : placeOf(last)));
}
