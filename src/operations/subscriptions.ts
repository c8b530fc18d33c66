import { isDeepStrictEqual } from 'node:util';
import {
  applyChanges,
  type Changes,
  comparableOptions,
  newConfiguration,
  optionWarnings,
} from '../domain/configuration.js';
import { invalid, Problem } from '../domain/errors.js';
import { checkMetadata } from '../domain/metadata.js';
import type { Configuration } from '../domain/options.js';
import { channelSlips, filterSlips, patternSlips } from '../domain/slips.js';
import type { Definition } from '../domain/subscription.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import {
  type Activation,
  type Notifying,
  ownIdTaken,
  type StoredSubscription,
} from '../store/subscriptions/subscriptions.js';

/** What is left out stays as it is, and null puts a field back to its default. */
export type SubscriptionChanges = Changes & {
  events?: string[] | undefined;
  channels?: string[] | null | undefined;
  metadata?: Record<string, string> | null | undefined;
  ownId?: string | undefined;
  disabled?: boolean | undefined;
};

/** It has `event` or `events`. */
export type NewSubscription = SubscriptionChanges & { url: string; event?: string | undefined };

export interface Outcome {
  subscription: StoredSubscription;
  /** What may be a mistake, though it is allowed. */
  warnings: string[];
}

type OwnFields = Omit<Definition, keyof Configuration>;

export const AS_SVIX_SENDS = { format: 'raw', signature: { scheme: 'svix' }, idPrefix: 'msg' } as const;
const BLANK: OwnFields = { events: [], channels: [], metadata: {}, ownId: undefined, disabled: false };

function changedFields(current: OwnFields, changes: SubscriptionChanges): OwnFields {
  const { events, channels, metadata, ownId, disabled } = changes;
  if (metadata) checkMetadata(metadata);
  return {
    events: [...new Set(events ?? current.events)],
    channels: channels === undefined ? current.channels : [...new Set(channels)],
    metadata: metadata === undefined ? current.metadata : (metadata ?? {}),
    ownId: ownId ?? current.ownId,
    disabled: disabled ?? current.disabled,
  };
}

function requireSame(existing: Definition, wanted: Definition, given: Changes): void {
  const compared = (definition: Definition): Record<string, unknown> => ({
    ...comparableOptions(definition, given),
    channels: definition.channels.toSorted(),
    metadata: definition.metadata,
  });
  const [had, asked] = [compared(existing), compared(wanted)];
  const differing = Object.keys(asked).filter((name) => !isDeepStrictEqual(had[name], asked[name]));
  if (differing.length === 0) return;
  const detail = `A subscription with this event and url exists, and differs in ${differing.join(', ')}. Change it with PATCH.`;
  throw new Problem(409, 'subscription_exists', detail);
}

/** Refuses an address that may not be called, and returns the warnings about what was given. */
async function review({ guard, store }: Services, wanted: Definition, changes: SubscriptionChanges): Promise<string[]> {
  const { url, auth } = wanted.callback;
  const ofAddresses = await Promise.all([
    changes.url && guard.check(url, 'url'),
    changes.auth && auth?.type === 'oauth2' && guard.check(auth.token_url, 'auth.token_url'),
  ]);
  return [
    ...ofAddresses.filter((warning) => typeof warning === 'string'),
    ...(changes.events ? patternSlips(wanted.events, [...(await store.eventTypes.current()).types.keys()]) : []),
    ...channelSlips(changes.channels ?? []),
    ...filterSlips(changes.filter ?? {}),
    ...optionWarnings(wanted, changes, Date.now()),
  ];
}

function notifying({ settings }: Services): Notifying {
  return { notify: settings.noticeAccount !== undefined };
}

/** Creates the subscription, or finds the same one. One that has an `ownId` is never taken for another. */
export async function subscribe(
  services: Services,
  account: Account,
  { event, ...given }: NewSubscription,
): Promise<Outcome & { created: boolean }> {
  const { store, settings } = services;
  if (event !== undefined && given.events) throw invalid('event and events are both given. Keep one of them.');
  const events = event === undefined ? given.events : [event];
  if (!events) throw invalid('event is required, or events with a list of types.');
  const defaults = account.isApplication && AS_SVIX_SENDS;
  const changes = { ...defaults, ...given, events, rate_limit: given.rate_limit ?? account.throttleRate };
  const wanted = { ...newConfiguration(changes, settings), ...changedFields(BLANK, changes) };
  const warnings = await review(services, wanted, changes);
  const terms = { limit: settings.maxSubscriptions, ...notifying(services) };
  const { subscription, created } = await store.subscriptions.create(account, wanted, terms);
  if (!created && wanted.ownId) throw ownIdTaken();
  if (!created) requireSame(subscription, wanted, changes);
  return { subscription, created, warnings };
}

/** `disabled: false` reactivates a subscription that was disabled, and `active: true` any. */
export async function changeSubscription(
  services: Services,
  account: Account,
  id: string,
  { active, skipBacklog, ...changes }: SubscriptionChanges & Activation,
): Promise<Outcome> {
  const { subscriptions } = services.store;
  if (changes.rate_limit === null) changes.rate_limit = account.throttleRate;
  const change = (current: Definition): Definition => ({
    ...applyChanges(current, changes, Date.now(), services.settings),
    ...changedFields(current, changes),
  });
  const before = await subscriptions.get(account, id);
  if (skipBacklog && !active) throw invalid('skip_backlog needs "is_active": true beside it.');
  const warnings = await review(services, change(before), changes);
  const subscription = await subscriptions.update(account, id, change, { active, skipBacklog, ...notifying(services) });
  return { subscription, warnings };
}

export async function deleteSubscription(services: Services, account: Account, id: string): Promise<void> {
  const { subscriptions } = services.store;
  await subscriptions.delete(await subscriptions.get(account, id), notifying(services));
}
