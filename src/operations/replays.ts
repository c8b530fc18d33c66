import { invalid, Problem } from '../domain/errors.js';
import { END_OF_LOG, positionBefore, type StoredEvent } from '../domain/event.js';
import { exclusionTest } from '../domain/selection.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Replay, ReplayPlan } from '../store/history/replays.js';
import { type Entry, entryOf } from '../store/lanes/entries.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';
import { eventsById } from './events.js';

export interface ReplayRequest {
  ids?: string[] | undefined;
  /** Times in ms, both inclusive. */
  since?: number | undefined;
  until?: number | undefined;
  status?: 'failed' | undefined;
  /** With `status`: also deliveries that wait for a retry. */
  includeRetrying?: boolean | undefined;
}

/** In log order. */
async function entriesOf(
  services: Services,
  account: Account,
  subscription: StoredSubscription,
  ids: string[],
): Promise<Entry[]> {
  const excluded = exclusionTest(subscription, account);
  const found = await eventsById(services, ids, (event) => ({
    entry: entryOf(event),
    erased: event.erased,
    exclusion: excluded(event),
  }));
  for (const [index, id] of ids.entries()) {
    const event = found.get(id);
    if (event?.erased && event.exclusion !== 'not_in_audience')
      throw invalid(`event_ids[${index}] had its payload erased, so it cannot be sent again.`);
    if (!event || event.exclusion)
      throw invalid(`event_ids[${index}] is not a retained event that matches this subscription.`);
  }
  return [...found.values()].map(({ entry }) => entry);
}

/** The range is narrowed to the account's own events, so that its progress tells nothing of others'. */
async function rangePlan(
  { history }: Services,
  viewer: Account,
  subscription: StoredSubscription,
  range: { after: number; through: number },
): Promise<ReplayPlan> {
  const query = { ...range, viewer, patterns: subscription.events, count: 1 };
  const [[first], [last]] = await Promise.all([history.events(query), history.events({ ...query, newestFirst: true })]);
  const from = String(first ? first.position - 1 : range.after);
  return { kind: 'range', from, after: from, through: first && last ? String(last.position) : from };
}

export async function startReplay(
  services: Services,
  account: Account,
  subscription: StoredSubscription,
  { ids, since, until, status, includeRetrying }: ReplayRequest,
): Promise<Replay> {
  const { replays, log } = services.store;
  if (until !== undefined && since === undefined && !status) throw invalid('until needs since beside it.');
  if (includeRetrying && !status) throw invalid('include_retrying needs "status": "failed" beside it.');
  if (Boolean(ids) === (status !== undefined || since !== undefined))
    throw invalid('Give exactly one of event_ids, since and status, or status with since.');
  if (ids) return replays.runNow(subscription, await entriesOf(services, account, subscription, ids));

  if ((until ?? Infinity) < (since ?? -Infinity)) throw invalid('until must not be before since.');
  const after = positionBefore(since ?? 0);
  const through = until === undefined ? END_OF_LOG : positionBefore(until + 1);
  if (!status) return replays.start(subscription, await rangePlan(services, account, subscription, { after, through }));
  const end = Math.min(through, (await log.end()).position);
  return replays.start(subscription, { kind: 'failed', after: String(after), through: String(end), includeRetrying });
}

/** From 0 to 1. A range's is the share of its time span that is done. */
export function progressOf({ status, from, after, through, scanned, total }: Replay): number {
  if (status === 'done') return 1;
  const [done, whole] = from ? [Number(after) - Number(from), Number(through) - Number(from)] : [scanned, total];
  return Math.min(Math.floor((done / Math.max(whole, 1)) * 1000), 999) / 1000;
}

/** Sends one of the account's events again, whatever the subscription selects. */
export function resendEvent(
  { store }: Services,
  subscription: StoredSubscription,
  event: StoredEvent,
): Promise<Replay> {
  if (event.erased) throw new Problem(400, 'payload_erased', 'The payload was erased, so it cannot be sent again.');
  return store.replays.runNow(subscription, [entryOf(event)]);
}
