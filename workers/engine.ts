import { randomBytes } from 'node:crypto';
import type { Services } from '../src/services.js';
import { Budget } from './delivery/budget.js';
import { EventCache } from './delivery/event-cache.js';
import { OpenTurns } from './delivery/open-turns.js';
import { TargetCache } from './delivery/target-cache.js';
import { Fanout } from './fanout/fanout.js';
import { WorkerMetrics } from './metrics.js';

export interface Engine {
  /** One for each shard. */
  fanouts: Fanout[];
  turns: OpenTurns;
  metrics: WorkerMetrics;
}

/** Puts together what takes an event from the log to its receivers. */
export function createEngine(services: Services, stopping: AbortSignal, warn: (error: unknown) => void): Engine {
  const { store, settings, log, sender } = services;
  const budget = new Budget(settings.maxInFlight, settings.maxBytesInFlight);
  const metrics = new WorkerMetrics(services.metrics, budget);
  const events = new EventCache(store.log, services.history, settings.source);
  const targets = new TargetCache(store.keyring, sender, settings.maxFailures);
  const turns = new OpenTurns({
    worker: randomBytes(6).toString('hex'),
    store,
    settings,
    log,
    sender,
    budget,
    events,
    targets,
    metrics,
    stopping,
    warn,
  });
  const fanouts = store.shards.all.map(
    (shard) => new Fanout(store, shard, events, (step) => turns.commit(shard, step), stopping),
  );
  return { fanouts, turns, metrics };
}
