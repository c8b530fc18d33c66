import type { DeactivationReason, Health } from './health.js';
import type { Configuration } from './options.js';

/** All that a caller says of a subscription. */
export interface Definition extends Configuration {
  /** Types and patterns, at least one. */
  events: string[];
  /** With some, it gets only the events that share one. */
  channels: string[];
  metadata: Record<string, string>;
  /**
   * The caller's own name for it, unique in the account. Two subscriptions that have this field may share their events
   * and URL. Empty for one that has that freedom and no name.
   */
  ownId: string | undefined;
  /** Inactive and, unlike one that was only deactivated, owed none of the events that are accepted meanwhile. */
  disabled: boolean;
}

export interface Subscription extends Definition {
  id: string;
  userId: string;
  /** The first of `events`. */
  event: string;
  /** Changes with every change that the worker serving the lane must learn of. */
  version: number;
  createdAt: number;
  /** When a caller last changed it. */
  updatedAt: number;
  /** What it selects last changed at this position, or never if 0. Earlier events are judged as it was before. */
  selectedAfter: number;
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
