import type { DeactivationReason, Health } from './health.js';
import type { Configuration } from './options.js';

export interface Subscription extends Configuration {
  id: string;
  userId: string;
  event: string;
  /** Changes with every change that the worker serving the lane must learn of. */
  version: number;
  createdAt: number;
  /** The fan-out gives it only events after this position. */
  start: number;
  active: boolean;
  deactivatedAt: number;
  deactivationReason: DeactivationReason | null;
  health: Health;
  lastSuccessAt: number;
  lastFailureAt: number;
  lastError: string | null;
  /** Deliveries that retention removed before they succeeded. */
  expiredCount: number;
  backlog: number;
  retryingCount: number;
  failedCount: number;
  oldestWaiting: number | undefined;
}
