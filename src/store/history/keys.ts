/** One subscription's history. They go with it. */
export const HISTORY_KEYS = {
  attempts: 'attempts:',
  late_attempts: 'late-attempts:',
  replays: 'replays:',
} as const;

/** What a shard keeps about the history of all its subscriptions. */
export const HISTORY_INDEX_KEYS = {
  aging: 'aging',
  attempt_logs: 'attempt-logs',
  attempt_bytes: 'attempt-bytes',
  deleted_logs: 'deleted-logs',
  running_replays: 'running-replays',
} as const;
