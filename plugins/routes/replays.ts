import Type, { type Static } from 'typebox';
import { notFound } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { progressOf, startReplay } from '../../src/operations/replays.js';
import type { Replay } from '../../src/store/history/replays.js';
import { pageOf } from '../../src/store/redis/shards.js';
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
    status: Type.Optional(Type.Enum(['failed'], { description: 'Only deliveries that used up their retries.' })),
    include_retrying: Type.Optional(Type.Boolean({ description: 'With `status`, also those that wait for a retry.' })),
  },
  'Either `event_ids`, or `since` (with or without `until`), `status` or both.',
);

const ReplayView = Type.Object(
  {
    id: Type.String(),
    kind: Type.Enum(['event_ids', 'range', 'failed']),
    status: Type.Enum(['running', 'done', 'cancelled', 'failed'], {
      description: '`done` once everything is in the lane.',
    }),
    progress: Type.Number({ description: 'From 0 to 1.' }),
    queued: Type.Integer({ description: 'Deliveries put in the lane so far.' }),
    created_at: Time,
    finished_at: Nullable(Time),
  },
  { description: 'The replay.' },
);

function replayView(replay: Replay | undefined): Static<typeof ReplayView> {
  if (!replay) throw notFound('The subscription has no replay with that id.');
  const { id, kind, status, queued, createdAt, finishedAt } = replay;
  const progress = progressOf(replay);
  return { id, kind, status, progress, queued, created_at: isoTime(createdAt), finished_at: isoTimeOrNull(finishedAt) };
}

export const replayRoutes: Routes = async (app, { services }) => {
  const { store } = services;
  const { replays } = store;
  const config = { access: ['account' as const] };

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
      const subscription = await store.subscriptions.get(account, request.params.id);
      const { event_ids: ids, since, until, status, include_retrying: includeRetrying } = request.body;
      const replay = await startReplay(services, account, subscription, {
        ids,
        since: since === undefined ? undefined : requireTime(since, 'since'),
        until: until === undefined ? undefined : requireTime(until, 'until'),
        status,
        includeRetrying,
      });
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
