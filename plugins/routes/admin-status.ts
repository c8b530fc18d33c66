import Type from 'typebox';
import { isoTimeOrNull } from '../../src/domain/units.js';
import { VERSION } from '../../src/domain/version.js';
import { type ShardOverview, totalOf } from '../../src/store/lanes/overview.js';
import { durabilityWarnings } from '../../src/store/redis/meta.js';
import type { Routes } from '../core/types.js';
import { minuteViews } from '../schemas/attempt.js';
import { Minute, minutesQuery, Nullable, Time } from '../schemas/common.js';

const tags = ['Admin'];

const backlogFields = {
  backlog: Type.Integer({ description: 'Deliveries that are pending or retrying, also of inactive subscriptions.' }),
  unrouted_events: Type.Integer({ description: 'Events that the fan-out has yet to pass.' }),
  oldest_waiting_at: Nullable(Time),
};

const Status = Type.Object(
  {
    version: Type.String(),
    shards: Type.Integer(),
    workers: Nullable(Type.Integer({ description: 'Null where Redis does not allow CLIENT LIST.' })),
    accounts: Type.Integer(),
    subscriptions: Type.Integer(),
    failing_subscriptions: Type.Integer({ description: 'Those that are failing or inactive.' }),
    events_accepted: Type.Integer(),
    events_retained: Type.Integer(),
    ...backlogFields,
    redis: Type.Object(
      { used_bytes: Type.Integer(), max_bytes: Nullable(Type.Integer()), warnings: Type.Array(Type.String()) },
      { description: 'Memory of the fullest master, and settings that could lose events.' },
    ),
    minutes: Type.Array(Minute),
  },
  { description: 'The state of the service.' },
);

function backlogView({ backlog, unrouted, oldestWaiting }: ShardOverview) {
  return { backlog, unrouted_events: unrouted, oldest_waiting_at: isoTimeOrNull(oldestWaiting) };
}

export const adminStatusRoutes: Routes = async (app, { services: { store } }) => {
  const config = { access: ['admin' as const] };

  app.get(
    '/admin/status',
    {
      config,
      schema: {
        tags,
        operationId: 'adminStatus',
        summary: 'Throughput, backlog, workers and Redis',
        querystring: minutesQuery,
        response: { 200: Status },
      },
    },
    async ({ query }) => {
      const [shards, workers, end, retained, warnings] = await Promise.all([
        store.overview.ofShards(query.minutes ?? 60),
        store.jobs.countWorkers(),
        store.log.end(),
        store.log.length(),
        durabilityWarnings(store.redis),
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
        events_retained: retained,
        ...backlogView(total),
        redis: { used_bytes: usedBytes, max_bytes: maxBytes || null, warnings },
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
