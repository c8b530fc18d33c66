/** Accounts as the Svix API sees them: with an `app_…` id, and a uid that is optional and can change. */
import { Problem } from '../domain/errors.js';
import { digestOf, newId } from '../domain/identity.js';
import { checkMetadata } from '../domain/metadata.js';
import type { Services } from '../services.js';
import type { Account, ProfileChanges } from '../store/accounts/accounts.js';
import { type DirectoryQuery, digestAt, isPlace, placeOf } from '../store/accounts/directory.js';
import { changeAccount, existing } from './accounts.js';

export type ApplicationChanges = Omit<ProfileChanges, 'email' | 'isApplication'>;

/** The `user_id` of an application that could not have its uid for one. */
const GENERATED_ID = /^app_[\da-z]{23}$/;

function uidTaken(): Problem {
  return new Problem(409, 'uid_taken', 'uid is taken by another application.');
}

/** It holds the account's place in the directory, so a list can go on from one that has been erased. */
export function appIdOf(account: Account): string {
  return `app_${placeOf(account)}`;
}

export function isAppId(text: string): boolean {
  return text.startsWith('app_') && isPlace(text.slice('app_'.length));
}

export function isNamed(account: Account, name: string): boolean {
  return name === account.uid || name === appIdOf(account) || (name === account.userId && GENERATED_ID.test(name));
}

/** By its id or uid. That is one read, unless the uid is not its `user_id`. */
export async function findApplication({ store: { accounts } }: Services, name: string): Promise<Account | undefined> {
  const digest = isAppId(name) ? digestAt(name) : GENERATED_ID.test(name) && digestOf(name);
  const account = digest && (await accounts.byDigest(digest));
  return account && isNamed(account, name) ? account : accounts.uids.holderOf(name);
}

/** Creates it, or finds the one that has the uid. The uid becomes its `user_id` if that is free. */
export async function createApplication(
  { store: { accounts } }: Services,
  { uid = null, ...given }: ApplicationChanges,
): Promise<{ account: Account; created: boolean }> {
  const profile = { ...given, isApplication: true };
  checkMetadata(profile.metadata);
  const userId = newId('app');
  if (uid) {
    const account = await accounts.create({ ...profile, userId: uid, needsUid: true });
    if (account) return { account, created: true };
    if (!(await accounts.uids.claim(uid, digestOf(userId)))) {
      const holder = await accounts.uids.holderOf(uid);
      if (!holder) throw uidTaken();
      return { account: holder, created: false };
    }
  }
  return { account: existing(await accounts.create({ ...profile, userId, uid })), created: true };
}

export async function changeApplication(
  services: Services,
  account: Account,
  { uid, ...changes }: ApplicationChanges,
): Promise<Account> {
  if (uid === undefined || uid === account.uid) return changeAccount(services, account, changes);
  const { uids } = services.store.accounts;
  checkMetadata(changes.metadata);
  if (uid && !(await uids.claim(uid, account.digest))) throw uidTaken();
  const changed = await changeAccount(services, account, { ...changes, uid });
  // Sends through the Svix API remember which account a name stands for.
  await services.store.eventTypes.outdate();
  await uids.release(account);
  return changed;
}

/** In order of creation, after a place: an id without its `app_`. Fewer than `count` means the end. */
export function listApplications({ store }: Services, query: Omit<DirectoryQuery, 'search'>): Promise<Account[]> {
  return store.accounts.directory.list(query);
}
