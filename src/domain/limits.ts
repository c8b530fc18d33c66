/** Fixed limits on what users send. docs/guarantees.md states them. */
export const limits = {
  nesting: 200,
  batchEvents: 1000,
  /** A batch may be this many times the size of one event. */
  batchBodyFactor: 10,
  typeName: 200,
  userId: 255,
  audience: 10_000,
  idempotencyKey: 255,
  url: 4096,
  headerCount: 32,
  headerBytes: 8192,
  description: 2000,
  tokenParamBytes: 8192,
  /** Of `success_codes` and `retry_schedule`. */
  optionItems: 50,
  schemeSecretBytes: [8, 256],
  /** Each of a subscription's certificate, key and CA. */
  pem: 32_768,
  templateBytes: 32_768,
  /** What a template makes of one event. */
  renderedBytes: 1_048_576,
  filterBytes: 16_384,
  filterConditions: 100,
  concurrency: 1000,
  rateLimit: 100_000,
  batchSize: 1000,
  /** A batch delivery is cut at this size, which most servers accept by default. */
  batchDeliveryBytes: 1_000_000,
  /** For one subscription, whatever its concurrency and batch size. Scripts look through all of them. */
  deliveriesInFlight: 4000,
  testsInFlight: 4,
  replayIds: 1000,
  runningReplays: 10,
  responseExcerptBytes: 1024,
  pageSize: 1000,
  longPollMs: 60_000,
  retryAfterMs: 3_600_000,
  secretOverlapMs: 86_400_000,
  maxSecretOverlapMs: 7 * 86_400_000,
  /** Each adds a signature to every request. */
  retiredSecrets: 10,
  idempotencyMs: 86_400_000,
} as const;
