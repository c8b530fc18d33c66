import Type from 'typebox';
import { timeOfPosition } from '../../src/domain/event.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import { VERSION } from '../../src/domain/version.js';
import { type ArchiveStatus, archiveStatus } from '../../src/history/status.js';
import { furthestBehind } from '../../src/operations/holdings.js';
import { type ShardOverview, totalOf } from '../../src/store/lanes/overview.js';
import { durabilityWarnings } from '../../src/store/redis/server-facts.js';
import type { Routes } from '../core/types.js';
import { minuteViews } from '../schemas/attempt.js';
import { Minute, minutesQuery, Nullable, Time } from '../schemas/common.js';

const tags = ['Admin'];
const LISTED = 10;

const backlogFields = {
  backlog: Type.Integer({ description: 'Deliveries that are pending or retrying, also of inactive subscriptions.' }),
  unrouted_events: Type.Integer({ description: 'Events that the fan-out has yet to pass.' }),
  oldest_waiting_at: Nullable(Time),
};

const Archive = Type.Object(
  {
    kind: Type.Union([Type.Literal('sqlite'), Type.Literal('postgres')]),
    available: Type.Boolean({ description: 'It answers, and the archiver is not failing.' }),
    error: Nullable(Type.String()),
    archived_through: Nullable(Time),
    lag_seconds: Type.Number({ description: 'How long the oldest event or attempt in Redis has been due for it.' }),
    events: Nullable(Type.Integer()),
    size_bytes: Nullable(Type.Integer()),
  },
  { description: 'Null without an archive.' },
);

const Status = Type.Object(
  {
    version: Type.String(),
    shards: Type.Integer(),
    workers: Nullable(Type.Integer({ description: 'Null where Redis does not tell.' })),
    accounts: Type.Integer(),
    subscriptions: Type.Integer(),
    failing_subscriptions: Type.Integer({ description: 'Those that are failing or inactive.' }),
    events_accepted: Type.Integer(),
    events_retained: Type.Integer({ description: 'In Redis and, while it answers, in the archive.' }),
    ...backlogFields,
    redis: Type.Object(
      { used_bytes: Type.Integer(), max_bytes: Nullable(Type.Integer()), warnings: Type.Array(Type.String()) },
      { description: 'Memory of the fullest master, and settings that could lose events.' },
    ),
    archive: Nullable(Archive),
    indexing: Nullable(
      Type.Object(
        { progress: Type.Number({ minimum: 0, maximum: 1 }) },
        { description: 'While the history of an upgraded store is being indexed.' },
      ),
    ),
    largest_accounts: Type.Array(Type.Object({ user_id: Type.String(), bytes: Type.Integer() }), {
      description: 'The accounts whose backlogs and attempts take most room in Redis, by an estimate.',
    }),
    furthest_behind: Type.Array(
      Type.Object({
        id: Type.String(),
        user_id: Type.String(),
        url: Type.String({ description: "The callback's origin." }),
        backlog: Type.Integer(),
        oldest_waiting_at: Time,
      }),
      { description: 'The active subscriptions that wait for the oldest events.' },
    ),
    minutes: Type.Array(Minute),
  },
  { description: 'The state of the service.' },
);

function backlogView({ backlog, unrouted, oldestWaiting }: ShardOverview) {
  return { backlog, unrouted_events: unrouted, oldest_waiting_at: isoTimeOrNull(oldestWaiting) };
}

function archiveView({ kind, available, error, through, lagMs, events, sizeBytes }: ArchiveStatus) {
  return {
    kind,
    available,
    error: error ?? null,
    archived_through: isoTimeOrNull(timeOfPosition(through)),
    lag_seconds: lagMs / 1000,
    events: events ?? null,
    size_bytes: sizeBytes ?? null,
  };
}

export const adminStatusRoutes: Routes = async (app, { services }) => {
  const { store, settings } = services;
  const config = { access: ['admin' as const] };

  app.get(
    '/admin/status',
    {
      config,
      schema: {
        tags,
        operationId: 'adminStatus',
        summary: 'Throughput, backlog, workers, Redis and the archive',
        querystring: minutesQuery,
        response: { 200: Status },
      },
    },
    async ({ query }) => {
      const [shards, workers, end, inRedis, warnings, archive, indexing, largest, behind] = await Promise.all([
        store.overview.ofShards(query.minutes ?? 60),
        store.jobs.countWorkers(),
        store.log.end(),
        store.log.length(),
        durabilityWarnings(store.redis),
        archiveStatus(services.archive, settings.archiveAfterMs),
        store.indexes.progress(),
        store.holdings.accounts(LISTED),
        furthestBehind(services, LISTED),
      ]);
      const total = totalOf(shards);
      const { usedBytes, maxBytes } = store.memory.latest;
      return {
        version: VERSION,
        shards: shards.length,
        workers,
        accounts: total.accounts,
        subscriptions: total.subscriptions,
        failing_subscriptions: total.failing,
        events_accepted: end.serial,
        events_retained: inRedis + (archive?.events ?? 0),
        ...backlogView(total),
        redis: { used_bytes: usedBytes, max_bytes: maxBytes || null, warnings },
        archive: archive ? archiveView(archive) : null,
        indexing: indexing.done ? null : { progress: indexing.share },
        largest_accounts: largest.map(({ userId, bytes }) => ({ user_id: userId, bytes: Math.round(bytes) })),
        furthest_behind: behind.map(({ subscriptionId, userId, origin, backlog, oldestAt }) => ({
          id: subscriptionId,
          user_id: userId,
          url: origin,
          backlog,
          oldest_waiting_at: isoTime(oldestAt),
        })),
        minutes: minuteViews(total.minutes),
      };
    },
  );

  app.get(
    '/admin/backlog',
    {
      config,
      schema: {
        tags,
        operationId: 'adminBacklog',
        summary: 'What waits, in all and by shard',
        response: {
          200: Type.Object(
            { ...backlogFields, shards: Type.Array(Type.Object(backlogFields)) },
            { description: 'The backlog.' },
          ),
        },
      },
    },
    async () => {
      const shards = await store.overview.ofShards(1);
      return { ...backlogView(totalOf(shards)), shards: shards.map(backlogView) };
    },
  );

  app.post(
    '/admin/resend',
    {
      config,
      schema: {
        tags,
        operationId: 'adminResend',
        summary: 'Attempt every waiting retry now',
        response: { 200: Type.Object({ count: Type.Integer() }, { description: 'How many retries were made due.' }) },
      },
    },
    async () => ({ count: await store.deliveries.resendAll() }),
  );
};
