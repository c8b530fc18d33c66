import type { StoredAttempt } from '../domain/attempt.js';
import { notFound } from '../domain/errors.js';
import type { AttemptLog, AttemptQuery } from '../domain/history.js';
import type { Subscription } from '../domain/subscription.js';
import type { Services } from '../services.js';
import { type Page, type PageRequest, pageOf } from '../store/redis/shards.js';

export type AttemptFilter = Omit<AttemptQuery, keyof AttemptLog | 'count'>;
type Owner = Pick<Subscription, 'id' | 'userId'>;

export function attemptLogOf({ id, userId }: Owner): AttemptLog {
  return { subscriptionId: id, userId };
}

export function attemptId({ subscriptionId, sequence }: Pick<StoredAttempt, 'subscriptionId' | 'sequence'>): string {
  return `${subscriptionId.replace('sub_', 'att_')}${sequence}`;
}

export function parseAttemptId(id: string): Pick<StoredAttempt, 'subscriptionId' | 'sequence'> | undefined {
  const [, subscription, sequence] = /^att_([\da-z]{23})(0|[1-9]\d{0,14})$/.exec(id) ?? [];
  return subscription ? { subscriptionId: `sub_${subscription}`, sequence: Number(sequence) } : undefined;
}

/** The newest attempt that passes the filter. */
export async function findAttempt(
  { history }: Services,
  subscription: Owner,
  filter: AttemptFilter,
): Promise<StoredAttempt | undefined> {
  return (await history.attempts({ ...attemptLogOf(subscription), ...filter, count: 1 }))[0];
}

/** Newest first. A cursor is an attempt's sequence. */
export async function listAttempts(
  { history }: Services,
  subscription: Owner,
  { limit, cursor }: PageRequest,
  filter: AttemptFilter,
): Promise<Page<StoredAttempt>> {
  const before = cursor ? Number(cursor) : undefined;
  const found = await history.attempts({ ...attemptLogOf(subscription), ...filter, before, count: limit + 1 });
  return pageOf(found, limit, ({ sequence }) => String(sequence));
}

/** Every attempt that passes the filter, `count` at a time. */
export async function* walkAttempts(
  { history }: Services,
  subscription: Owner,
  filter: AttemptFilter,
  count: number,
): AsyncGenerator<StoredAttempt[]> {
  for (let query = { ...attemptLogOf(subscription), ...filter, count }; ; ) {
    const attempts = await history.attempts(query);
    yield attempts;
    const last = attempts[count - 1];
    if (!last) return;
    query = { ...query, [filter.oldestFirst ? 'after' : 'before']: last.sequence };
  }
}

export async function eraseResponse({ history }: Services, subscription: Owner, sequence: number): Promise<void> {
  if (!(await history.eraseResponse(attemptLogOf(subscription), sequence))) throw notFound('There is no such attempt.');
}
