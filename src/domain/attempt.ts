/** What came of one request. */
export interface CallResult {
  ok: boolean;
  /** Null when no answer came. */
  status: number | null;
  /** Why it failed, for the subscriber. It may quote the receiver, so it stays out of the logs. */
  error: string | null;
  /** A fixed word for the logs, such as `timeout` or `ECONNREFUSED`. */
  errorCode: string | null;
  response: string;
  retryAfterMs: number;
  durationMs: number;
}

export type Outcome = 'delivered' | 'retrying' | 'failed' | 'skipped';

/** One line of a subscription's attempt log. */
export interface Attempt {
  /** When it ended. */
  time: number;
  eventId: string;
  number: number;
  outcome: Outcome;
  status: number | null;
  durationMs: number;
  error: string | null;
  response: string;
  /** The `webhook-id`, where it is not the event's id. */
  batchId: string | null;
  /** A person asked for it, by a retry, a replay or a test. */
  manual?: boolean | undefined;
}

export interface StoredAttempt extends Attempt {
  subscriptionId: string;
  /** Its place in the subscription's log, from 0. It never changes, so it serves as a cursor and in the attempt's id. */
  sequence: number;
  /** Its response was erased and reads as empty. */
  erased?: boolean | undefined;
}
