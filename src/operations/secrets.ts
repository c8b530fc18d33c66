import { applyChanges } from '../domain/configuration.js';
import type { Configuration } from '../domain/options.js';
import { type KeyChanges, withoutRetired } from '../domain/rotation.js';
import { newPrivateKey, newSecret } from '../domain/signature.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';

export interface Rotation extends Omit<KeyChanges, 'signature'> {
  /** Also ends the keys that earlier rotations left signing. */
  expirePrevious?: boolean | undefined;
}

/** Without a `secret`, the secret and any ed25519 key are both made anew. */
export function rotateSecret(
  { store, settings }: Services,
  account: Account,
  id: string,
  { expirePrevious, ...changes }: Rotation,
): Promise<StoredSubscription> {
  const rotated = (current: Configuration): Configuration => {
    const now = Date.now();
    let changed = applyChanges(current, { ...changes, secret: changes.secret ?? newSecret() }, now);
    if (changes.secret === undefined && changed.callback.privateKey && current.callback.privateKey)
      changed = applyChanges(changed, { ...changes, secret: newPrivateKey() }, now);
    return expirePrevious ? { ...changed, callback: withoutRetired(changed.callback) } : changed;
  };
  return store.subscriptions.update(account, id, rotated, { notify: settings.noticeAccount !== undefined });
}
