/** The keys under the hash tag of the log. */
export const LOG_KEYS = {
  meta: 'meta',
  events: 'events',
  heads: 'heads',
  event_types: 'event-types',
  idempotency: 'idempotency:',
  recent: 'recent:',
} as const;
