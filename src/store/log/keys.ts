/** The keys under the hash tag of the log. */
export const LOG_KEYS = {
  meta: 'meta',
  events: 'events',
  aside: 'aside',
  aside_index: 'aside-index',
  // Format 1 kept shorter heads under `heads`, where one of its workers may still look.
  heads: 'event-heads',
  event_index: 'index:',
  event_indexes: 'indexes',
  event_types: 'event-types',
  idempotency: 'idempotency:',
  recent: 'recent:',
} as const;
