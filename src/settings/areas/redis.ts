import * as parse from '../parsers.js';
import type { Setting } from '../setting.js';

export const redisSettings = {
  redis: {
    variable: 'WEBHOOK_REDIS_URL',
    parser: parse.redisUrl,
    secret: true,
    description:
      '`redis://`, `redis+sentinel://h:p,h:p/name` or `redis+cluster://h:p,h:p`; `rediss` in place of `redis` means TLS. Unset: the embedded Redis.',
  },
  redisCa: {
    variable: 'WEBHOOK_REDIS_CA_FILE',
    parser: parse.certificateFile,
    description: 'PEM certificates to trust for a TLS connection to Redis.',
  },
  redisMaxMemory: {
    variable: 'WEBHOOK_REDIS_MAXMEMORY',
    parser: parse.redisSize,
    description: 'The `maxmemory` of the embedded Redis, or of the one in docker-compose.yml. Unset or `0`: no limit.',
  },
  minReplicas: {
    variable: 'WEBHOOK_MIN_REPLICAS',
    parser: parse.integer(0, 16),
    default: '0',
    description: 'Redis replicas that must have an event before it is answered with 202.',
  },
  dataDir: {
    variable: 'WEBHOOK_DATA_DIR',
    parser: parse.text,
    default: './.hooklane',
    description: "The embedded Redis's files, and the secrets that `hooklane dev` generates.",
  },
  shards: {
    variable: 'WEBHOOK_SHARDS',
    parser: parse.integer(1, 256),
    description:
      "Partitions of subscriptions, fixed when the store is created. Unset: 1 for a new store, and the store's own number after that.",
  },
  encryptionKeys: {
    variable: 'WEBHOOK_ENCRYPTION_KEY',
    parser: parse.listOf(parse.encryptionKey),
    secret: true,
    description:
      '32 bytes in base64 that seal callback URLs, credentials and signing secrets. Of several, separated by commas, the first seals and all open.',
  },
} as const satisfies Record<string, Setting<unknown>>;
