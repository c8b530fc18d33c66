import { notFound, Problem } from '../../src/domain/errors.js';
import type { StoredEvent } from '../../src/domain/event.js';
import { isSubscriptionId } from '../../src/domain/identity.js';
import { requireEvent } from '../../src/operations/events.js';
import type { Services } from '../../src/services.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';

const PREFIXES = { sub: 'ep', evt: 'msg', att: 'atmpt', rpl: 'qtask' } as const;
type Kind = keyof typeof PREFIXES;

/** A Svix id is the native one under another prefix. */
export function svixId(id: string): string {
  return PREFIXES[id.slice(0, 3) as Kind] + id.slice(3);
}

/** Empty for what is not a Svix id of that kind. */
export function nativeId(kind: Kind, id: string): string {
  return id.startsWith(`${PREFIXES[kind]}_`) ? kind + id.slice(PREFIXES[kind].length) : '';
}

function noneIfNotFound(error: unknown): undefined {
  if (error instanceof Problem && error.status === 404) return undefined;
  throw error;
}

/** By its id or uid. A uid may look like an id: an import keeps the ids of another server so. */
export async function findEndpoint(
  { store }: Services,
  account: Account,
  name: string,
): Promise<StoredSubscription | undefined> {
  const id = nativeId('sub', name);
  const byId = isSubscriptionId(id) ? await store.subscriptions.get(account, id).catch(noneIfNotFound) : undefined;
  return byId ?? store.subscriptions.byOwnId(account, name);
}

export async function requireEndpoint(services: Services, account: Account, name: string): Promise<StoredSubscription> {
  const endpoint = await findEndpoint(services, account, name);
  if (!endpoint) throw notFound('The application has no endpoint with that id or uid.');
  return endpoint;
}

/** By its id or eventId. */
export async function requireMessage(services: Services, account: Account, name: string): Promise<StoredEvent> {
  const message =
    (await requireEvent(services, nativeId('evt', name), account).catch(noneIfNotFound)) ??
    (await services.history.eventByOwnId(account, name));
  if (!message) throw notFound('The application has no message with that id or eventId, or it is past its retention.');
  return message;
}
