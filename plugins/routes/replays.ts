import Type, { type Static } from 'typebox';
import { invalid, notFound } from '../../src/domain/errors.js';
import { positionBefore } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { exclusionTest } from '../../src/domain/selection.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import type { Replay, ReplayPlan } from '../../src/store/history/replays.js';
import { type Entry, entryOf } from '../../src/store/lanes/entries.js';
import { pageOf } from '../../src/store/redis/shards.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, Nullable, PageOf, pageQuery, pageRequest, requireTime, Time } from '../schemas/common.js';
import { subscriptionParams } from '../schemas/subscription.js';

const tags = ['Deliveries'];
const replayParams = Type.Object({ id: Type.String(), replay_id: Type.String() });

const ReplayBody = Closed(
  {
    event_ids: Type.Optional(Type.Array(Type.String(), { minItems: 1, maxItems: limits.replayIds })),
    since: Type.Optional(Type.String({ description: 'An ISO 8601 time, inclusive.' })),
    until: Type.Optional(Type.String({ description: 'An ISO 8601 time, inclusive; now by default.' })),
    status: Type.Optional(Type.Enum(['failed'])),
  },
  'One of `event_ids`, `since` (with or without `until`) and `status`.',
);

const ReplayView = Type.Object(
  {
    id: Type.String(),
    kind: Type.Enum(['event_ids', 'range', 'failed']),
    status: Type.Enum(['running', 'done', 'cancelled'], { description: '`done` once everything is in the lane.' }),
    progress: Type.Number({ description: 'From 0 to 1.' }),
    queued: Type.Integer({ description: 'Deliveries put in the lane so far.' }),
    created_at: Time,
    finished_at: Nullable(Time),
  },
  { description: 'The replay.' },
);

/** The counts of events looked at stay inside: they would tell an account how much is addressed to others. */
function replayView(replay: Replay | undefined): Static<typeof ReplayView> {
  if (!replay) throw notFound('The subscription has no replay with that id.');
  const { id, kind, status, scanned, total, queued, createdAt, finishedAt } = replay;
  const progress = status === 'done' ? 1 : Math.min(Math.floor((scanned / Math.max(total, 1)) * 1000), 999) / 1000;
  return { id, kind, status, progress, queued, created_at: isoTime(createdAt), finished_at: isoTimeOrNull(finishedAt) };
}

export const replayRoutes: Routes = async (app, { services: { store } }) => {
  const { replays, log } = store;
  const config = { access: ['account' as const] };

  async function entriesOf(ids: string[], subscription: StoredSubscription, account: Account): Promise<Entry[]> {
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

  async function rangePlan(since: string, until: string | undefined): Promise<ReplayPlan> {
    const from = requireTime(since, 'since');
    const to = until === undefined ? Infinity : requireTime(until, 'until');
    if (to < from) throw invalid('until must not be before since.');
    const [after, asked] = [positionBefore(from), positionBefore(to + 1)];
    const [first] = await log.read({ after, through: asked, count: 1 });
    const [last] = await log.read({ after, through: asked, count: 1, newestFirst: true });
    const total = first && last ? last.serial - first.serial + 1 : 0;
    return { kind: 'range', after: String(after), through: String(last?.position ?? after), total };
  }

  async function start(
    body: Static<typeof ReplayBody>,
    subscription: StoredSubscription,
    account: Account,
  ): Promise<Replay> {
    const { event_ids: ids, since, until, status } = body;
    if (until !== undefined && since === undefined) throw invalid('until needs since beside it.');
    if ([ids, since, status].filter((given) => given !== undefined).length !== 1) {
      throw invalid('Give exactly one of event_ids, since and status.');
    }
    if (ids) return replays.runNow(subscription, await entriesOf(ids, subscription, account));
    if (since !== undefined) return replays.start(subscription, await rangePlan(since, until));
    return replays.start(subscription, {
      kind: 'failed',
      after: '0',
      through: String((await log.end()).position),
      total: subscription.failedCount,
    });
  }

  app.post(
    '/subscriptions/:id/replay',
    {
      config,
      schema: {
        tags,
        operationId: 'replay',
        summary: 'Deliver events again',
        params: subscriptionParams,
        body: ReplayBody,
        response: { 202: ReplayView },
      },
    },
    async (request, reply) => {
      const account = accountOf(request);
      const replay = await start(request.body, await store.subscriptions.get(account, request.params.id), account);
      return reply.code(202).send(replayView(replay));
    },
  );

  app.get(
    '/subscriptions/:id/replays',
    {
      config,
      schema: {
        tags,
        operationId: 'listReplays',
        summary: 'List recent replays, newest first',
        params: subscriptionParams,
        querystring: Closed(pageQuery),
        response: { 200: PageOf(ReplayView) },
      },
    },
    async (request) => {
      const { limit, cursor } = pageRequest(request.query);
      const all = await replays.list(await store.subscriptions.get(accountOf(request), request.params.id));
      return pageOf(all.filter(({ id }) => !cursor || id < cursor).map(replayView), limit, ({ id }) => id);
    },
  );

  for (const [method, action, summary] of [
    ['GET', 'get', 'Read the progress of a replay'],
    ['DELETE', 'cancel', 'Cancel a replay'],
  ] as const) {
    app.route({
      method,
      url: '/subscriptions/:id/replays/:replay_id',
      config,
      schema: { tags, operationId: `${action}Replay`, summary, params: replayParams, response: { 200: ReplayView } },
      async handler(request) {
        const subscription = await store.subscriptions.get(accountOf(request), request.params.id);
        return replayView(await replays[action](subscription, request.params.replay_id));
      },
    });
  }
};
