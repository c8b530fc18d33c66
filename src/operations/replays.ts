import { invalid } from '../domain/errors.js';
import { positionBefore } from '../domain/event.js';
import { exclusionTest } from '../domain/selection.js';
import type { Services } from '../services.js';
import type { Account } from '../store/accounts/accounts.js';
import type { Replay, ReplayPlan } from '../store/history/replays.js';
import { type Entry, entryOf } from '../store/lanes/entries.js';
import type { StoredSubscription } from '../store/subscriptions/subscriptions.js';

export interface ReplayRequest {
  ids?: string[] | undefined;
  /** Times in ms, both inclusive. */
  since?: number | undefined;
  until?: number | undefined;
  status?: 'failed' | undefined;
}

async function entriesOf(
  { store: { log } }: Services,
  ids: string[],
  subscription: StoredSubscription,
  account: Account,
): Promise<Entry[]> {
  const excluded = exclusionTest(subscription, account);
  const positions = ids.map((id) => log.positionOf(id) ?? 0);
  const entries = new Map<number, Entry>();
  for await (const some of log.getMany([...new Set(positions)].sort((a, b) => a - b))) {
    for (const event of some) if (!excluded(event)) entries.set(event.position, entryOf(event));
  }
  const missing = positions.findIndex((position) => !entries.has(position));
  if (missing >= 0) throw invalid(`event_ids[${missing}] is not a retained event that matches this subscription.`);
  return [...entries.values()];
}

async function rangePlan({ store: { log } }: Services, from: number, to = Infinity): Promise<ReplayPlan> {
  if (to < from) throw invalid('until must not be before since.');
  const [after, asked] = [positionBefore(from), positionBefore(to + 1)];
  const [first] = await log.read({ after, through: asked, count: 1 });
  const [last] = await log.read({ after, through: asked, count: 1, newestFirst: true });
  const total = first && last ? last.serial - first.serial + 1 : 0;
  return { kind: 'range', after: String(after), through: String(last?.position ?? after), total };
}

export async function startReplay(
  services: Services,
  account: Account,
  subscription: StoredSubscription,
  { ids, since, until, status }: ReplayRequest,
): Promise<Replay> {
  const { replays, log } = services.store;
  if (until !== undefined && since === undefined) throw invalid('until needs since beside it.');
  if ([ids, since, status].filter((given) => given !== undefined).length !== 1) {
    throw invalid('Give exactly one of event_ids, since and status.');
  }
  if (ids) return replays.runNow(subscription, await entriesOf(services, ids, subscription, account));
  if (since !== undefined) return replays.start(subscription, await rangePlan(services, since, until));
  return replays.start(subscription, {
    kind: 'failed',
    after: '0',
    through: String((await log.end()).position),
    total: subscription.failedCount,
  });
}
