/** One subscription's history. They go with it. */
export const HISTORY_KEYS = {
  attempts: 'attempts:',
  replays: 'replays:',
} as const;

/** What a shard keeps about the history of all its subscriptions. */
export const HISTORY_INDEX_KEYS = {
  aging: 'aging',
  running_replays: 'running-replays',
} as const;
