/** The keys of one lane. They go with its subscription. */
export const LANE_KEYS = {
  subscription: 'subscription:',
  pending: 'pending:',
  requeued: 'requeued:',
  taken: 'taken:',
  again: 'again:',
  retrying: 'retrying:',
  schedule: 'schedule:',
  tries: 'tries:',
  failed: 'failed:',
  minutes: 'minutes:',
} as const;

/** What a shard keeps about all of its lanes. */
export const LANE_INDEX_KEYS = {
  due: 'due',
  due_slow: 'due-slow',
  owed: 'owed',
  light: 'light',
  with_retries: 'with-retries',
  failing: 'failing',
  turns: 'turns',
  turn: 'turn:',
  shard_minutes: 'minutes',
} as const;
