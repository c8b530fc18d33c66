import type { FastifyInstance } from 'fastify';
import { Counter, Gauge } from 'prom-client';
import { archiveStatus } from '../../src/history/status.js';
import type { Services } from '../../src/services.js';
import { totalOf } from '../../src/store/lanes/overview.js';

/** Gauges that describe the store, and so read the same on every API process. */
const GAUGES = {
  backlog: 'Deliveries that are pending or retrying.',
  unrouted_events: 'Events that the fan-out has yet to pass.',
  oldest_waiting_seconds: 'The age of the oldest event that an active subscription is owed.',
  subscriptions: 'Subscriptions of all accounts.',
  failing_subscriptions: 'Subscriptions that are failing or inactive.',
  workers: 'Worker processes connected to Redis.',
  redis_used_bytes: 'Memory in use on the fullest Redis master.',
  redis_max_bytes: "That master's maxmemory; 0 without a limit.",
  redis_up: '1 when Redis answered this scrape.',
  archive_up: '1 when the archive answered this scrape and the archiver is not failing.',
  archive_lag_seconds: 'How long the oldest event or attempt in Redis has been due for the archive.',
  archive_events: 'Events in the archive.',
  archive_size_bytes: 'What the archive takes on disk, indexes included.',
  indexed_ratio: "How much of an older store's history has been indexed; 1 when all has.",
};
type Readings = Partial<Record<keyof typeof GAUGES, number>>;

async function readArchive({ archive, settings }: Services): Promise<Readings> {
  const status = await archiveStatus(archive, settings.archiveAfterMs);
  if (!status) return {};
  return {
    archive_up: Number(status.available),
    archive_lag_seconds: status.lagMs / 1000,
    archive_events: status.events,
    archive_size_bytes: status.sizeBytes,
  };
}

async function readStore(services: Services): Promise<Readings> {
  const { store } = services;
  const total = totalOf(await store.overview.ofShards(1));
  return {
    backlog: total.backlog,
    unrouted_events: total.unrouted,
    oldest_waiting_seconds: total.oldestWaiting ? Math.max(Date.now() - total.oldestWaiting, 0) / 1000 : 0,
    subscriptions: total.subscriptions,
    failing_subscriptions: total.failing,
    workers: (await store.jobs.countWorkers()) ?? undefined,
    redis_used_bytes: store.memory.latest.usedBytes,
    redis_max_bytes: store.memory.latest.maxBytes,
    redis_up: 1,
    indexed_ratio: (await store.indexes.progress()).share,
    ...(await readArchive(services)),
  };
}

/** The API's metrics. Routes are labelled by their pattern, so the number of series is fixed. */
export function measureApi(app: FastifyInstance, services: Services): void {
  const registers = [services.metrics];
  const responses = new Counter({
    name: 'hooklane_http_responses_total',
    help: 'Answers of the API, by operation and status.',
    labelNames: ['operation', 'status'],
    registers,
  });
  app.addHook('onResponse', ({ routeOptions, log }, { statusCode: status, elapsedTime }, done) => {
    const operation = (routeOptions.schema as { operationId?: string } | undefined)?.operationId ?? 'other';
    responses.inc({ operation, status });
    log.debug({ operation, status, ms: elapsedTime }, 'request');
    done();
  });

  // The gauges of one scrape share one reading.
  let reading: Promise<Readings> | undefined;
  for (const [name, help] of Object.entries(GAUGES)) {
    if (name.startsWith('archive_') && !services.archive.configured) continue;
    new Gauge({
      name: `hooklane_${name}`,
      help,
      registers,
      async collect() {
        reading ??= readStore(services)
          .catch(() => ({ redis_up: 0 }))
          .finally(() => {
            reading = undefined;
          });
        this.set((await reading)[name as keyof Readings] ?? Number.NaN);
      },
    });
  }
}
