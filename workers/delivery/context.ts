import type { Services } from '../../src/services.js';
import type { WorkerMetrics } from '../metrics.js';
import type { Budget } from './budget.js';
import type { EventCache } from './event-cache.js';
import type { TargetCache } from './target-cache.js';

/** What all the turns of one worker share. */
export interface DeliveryContext extends Pick<Services, 'settings' | 'log' | 'store' | 'sender'> {
  /** Tells this worker from others. */
  worker: string;
  budget: Budget;
  events: EventCache;
  targets: TargetCache;
  metrics: WorkerMetrics;
  stopping: AbortSignal;
  warn(error: unknown): void;
}
