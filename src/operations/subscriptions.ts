import { isDeepStrictEqual } from 'node:util';
import { applyChanges, type Changes, newConfiguration } from '../domain/configuration.js';
import { invalid, Problem } from '../domain/errors.js';
import { RESERVED_PREFIX } from '../domain/event.js';
import type { Configuration } from '../domain/options.js';
import { matchesPattern, suggestNearest } from '../domain/pattern.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Activation, StoredSubscription } from '../store/subscriptions/subscriptions.js';

export interface Outcome {
  subscription: StoredSubscription;
  /** What may be a mistake, though it is allowed. */
  warnings: string[];
}

function requireSameOptions(existing: Configuration, wanted: Configuration, secretGiven: boolean): void {
  // Through JSON, as the stored one has been.
  const compared = ({ options, callback: { auth, headers, secret } }: Configuration): Record<string, unknown> =>
    JSON.parse(JSON.stringify({ ...options, auth, headers, secret: secretGiven && secret }));
  const [had, asked] = [compared(existing), compared(wanted)];
  const differing = Object.keys(asked).filter((name) => !isDeepStrictEqual(had[name], asked[name]));
  if (differing.length === 0) return;
  const detail = `A subscription with this event and url exists, and differs in ${differing.join(', ')}. Change it with PATCH.`;
  throw new Problem(409, 'subscription_exists', detail);
}

async function checkAddresses(
  { guard }: Services,
  { callback: { url, auth } }: Configuration,
  changes: Changes,
): Promise<string[]> {
  const found = await Promise.all([
    changes.url && guard.check(url, 'url'),
    changes.auth && auth?.type === 'oauth2' && guard.check(auth.token_url, 'auth.token_url'),
  ]);
  return found.filter((warning) => typeof warning === 'string');
}

async function checkCatalogue({ store }: Services, pattern: string): Promise<string[]> {
  const known = [...(await store.eventTypes.current()).types.keys()];
  if (known.length === 0 || pattern.startsWith(RESERVED_PREFIX) || known.some((type) => matchesPattern(pattern, type)))
    return [];
  return [`event "${pattern}" matches no type in the catalogue. ${suggestNearest(pattern, known)}`];
}

/** Creates the subscription, or finds the same one. */
export async function subscribe(
  services: Services,
  account: Account,
  { event, ...changes }: Changes & { event: string; url: string },
): Promise<Outcome & { created: boolean }> {
  const { store, settings } = services;
  const wanted = newConfiguration(changes);
  const warnings = [...(await checkAddresses(services, wanted, changes)), ...(await checkCatalogue(services, event))];
  const { subscription, created } = await store.subscriptions.create(account, event, wanted, settings.maxSubscriptions);
  if (!created) requireSameOptions(subscription, wanted, changes.secret !== undefined);
  return { subscription, created, warnings };
}

export async function changeSubscription(
  services: Services,
  account: Account,
  id: string,
  { active, skipBacklog, ...changes }: Changes & Activation,
): Promise<Outcome> {
  const { subscriptions } = services.store;
  const change = (current: Configuration): Configuration => applyChanges(current, changes, Date.now());
  const before = await subscriptions.get(account, id);
  if (skipBacklog && !active) throw invalid('skip_backlog needs "is_active": true beside it.');
  const warnings = await checkAddresses(services, change(before), changes);
  return { subscription: await subscriptions.update(account, id, change, { active, skipBacklog }), warnings };
}

export async function deleteSubscription({ store }: Services, account: Account, id: string): Promise<void> {
  await store.subscriptions.delete(await store.subscriptions.get(account, id));
}
