/** The answers of the public API, as far as the console reads them. /openapi.json has them in full. */

export interface Page<T> {
  data: T[];
  next: string | null;
}

export interface Account {
  user_id: string;
  user_email: string | null;
  created_at: string;
  subscription_count: number;
}

export interface Subscription {
  id: string;
  user_id: string;
  event: string;
  url: string;
  description: string | null;
  created_at: string;
  is_active: boolean;
  deactivated_at: string | null;
  deactivation_reason: 'too_many_failures' | 'gone' | 'ordered_delivery_failed' | 'manual' | null;
  auth: { type: 'bearer' | 'basic' | 'oauth2' } | null;
  header_names: string[];
  filter: object | null;
  ordered: boolean;
  concurrency: number;
  rate_limit: number | null;
  batch_size: number;
  format: string;
  failure_count: number;
  backlog: number;
  retrying_count: number;
  failed_count: number;
  expired_count: number;
  oldest_waiting_at: string | null;
  paused_until: string | null;
  last_success_at: string | null;
  last_error: string | null;
}

export interface Secret {
  secret: string;
  previous_expires_at: string | null;
}

export interface Attempt {
  event_id: string;
  webhook_id: string;
  attempt: number;
  time: string;
  outcome: 'delivered' | 'retrying' | 'failed' | 'skipped';
  status_code: number | null;
  error: string | null;
  duration_ms: number;
  response: string;
}

export interface Delivery {
  event_id: string;
  event_time: string;
  status: 'pending' | 'retrying' | 'failed';
  attempts: number;
  next_attempt_at: string | null;
}

export interface Replay {
  id: string;
  kind: 'event_ids' | 'range' | 'failed';
  status: 'running' | 'done' | 'cancelled';
  progress: number;
  queued: number;
  created_at: string;
}

export interface LoggedEvent {
  id: string;
  event: string;
  time: string;
  md5: string;
  accounts?: string[] | null;
  /** The JSON text as the producer sent it. */
  payload: string;
}

export interface Explanation {
  subscription_id: string;
  user_id: string;
  event: string;
  url: string;
  status: string;
  detail: string;
  next_attempt_at: string | null;
  last_attempt: Attempt | null;
}

export interface EventType {
  name: string;
  description: string | null;
  /** JSON text. */
  example: string;
  schema: unknown;
  updated_at: string;
}

export interface Minute {
  time: string;
  succeeded: number;
  failed: number;
  mean_duration_ms: number;
}

export interface Status {
  version: string;
  shards: number;
  workers: number | null;
  accounts: number;
  subscriptions: number;
  failing_subscriptions: number;
  events_accepted: number;
  events_retained: number;
  backlog: number;
  unrouted_events: number;
  oldest_waiting_at: string | null;
  redis: { used_bytes: number; max_bytes: number | null; warnings: string[] };
  minutes: Minute[];
}
