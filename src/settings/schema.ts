import * as parse from './parsers.js';

export interface Setting<T> {
  variable: string;
  parser: parse.Parser<T>;
  description: string;
  default?: string;
  /** A secret is also read from the file that `<variable>_FILE` names, and is never quoted in an error. */
  secret?: true;
}

const tokens = parse.listOf(parse.matching(/^[\x21-\x7e]+$/, 'a token of printable ASCII without spaces'));

export const schema = {
  host: {
    variable: 'WEBHOOK_HOST',
    parser: parse.host,
    default: '127.0.0.1',
    description: "The address that the API, and a worker's health port, listen on.",
  },
  port: {
    variable: 'WEBHOOK_PORT',
    parser: parse.integer(0, 65_535),
    default: '9000',
    description: "The API's port. 0 picks a free one.",
  },
  workerPort: {
    variable: 'WEBHOOK_WORKER_PORT',
    parser: parse.integer(0, 65_535),
    description: 'Where `hooklane worker` serves health and metrics. Unset: 9001, or a free port when that is taken.',
  },
  publicUrl: {
    variable: 'WEBHOOK_PUBLIC_URL',
    parser: parse.url('http', 'https'),
    description: 'The URL under which subscribers reach the API, for the commands in mail.',
  },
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
  registration: {
    variable: 'WEBHOOK_REGISTRATION',
    parser: parse.oneOf('token', 'open', 'oidc'),
    default: 'token',
    description:
      'Who may create an account: holders of a registration `token`, anyone (`open`), or holders of a JWT (`oidc`).',
  },
  registrationTokens: {
    variable: 'WEBHOOK_REGISTRATION_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens that may create accounts, separated by commas.',
  },
  triggerTokens: {
    variable: 'WEBHOOK_TRIGGER_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens that may trigger events and write the catalogue, separated by commas.',
  },
  adminTokens: {
    variable: 'WEBHOOK_ADMIN_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens for the admin routes and metrics, separated by commas. Unset: those routes are off.',
  },
  oidcIssuer: {
    variable: 'WEBHOOK_OIDC_ISSUER',
    parser: parse.text,
    description: 'The `iss` that a registration JWT must have.',
  },
  oidcAudience: {
    variable: 'WEBHOOK_OIDC_AUDIENCE',
    parser: parse.text,
    description: 'The `aud` that a registration JWT must have.',
  },
  oidcJwksUrl: {
    variable: 'WEBHOOK_OIDC_JWKS_URL',
    parser: parse.url('http', 'https'),
    description: "Where the issuer's keys are. Unset: found through the issuer's discovery document.",
  },
  encryptionKeys: {
    variable: 'WEBHOOK_ENCRYPTION_KEY',
    parser: parse.listOf(parse.encryptionKey),
    secret: true,
    description:
      '32 bytes in base64 that seal callback URLs, credentials and signing secrets. Of several, separated by commas, the first seals and all open.',
  },
  retrySchedule: {
    variable: 'WEBHOOK_RETRY_SCHEDULE',
    parser: parse.listOf(parse.duration('1ms', '365d')),
    default: '5s,30s,2m,10m,30m,2h,5h,10h,14h,20h,24h',
    description: "Waits between one delivery's attempts. Jitter adds up to a tenth.",
  },
  maxFailures: {
    variable: 'WEBHOOK_MAX_FAILURES',
    parser: parse.integer(0, 1_000_000_000),
    default: '10',
    description: 'A subscription is deactivated when its `failure_count` exceeds this.',
  },
  successCodes: {
    variable: 'WEBHOOK_SUCCESS_CODES',
    parser: parse.listOf(parse.statusRange),
    default: '200-299',
    description: 'Status codes and ranges that count as success.',
  },
  timeoutMs: {
    variable: 'WEBHOOK_TIMEOUT',
    parser: parse.duration('1ms', '1h'),
    default: '15s',
    description: 'The deadline for one whole attempt.',
  },
  dedupWindowMs: {
    variable: 'WEBHOOK_DEDUP_WINDOW',
    parser: parse.duration('0s', '365d'),
    default: '0s',
    description: 'Within it, a trigger with the same type, audience and payload md5 is a duplicate. `0s` is off.',
  },
  retentionMs: {
    variable: 'WEBHOOK_RETENTION',
    parser: parse.retention,
    default: '7d',
    description: 'How long events, attempts and failed deliveries are kept, or `forever`.',
  },
  source: {
    variable: 'WEBHOOK_SOURCE',
    parser: parse.matching(/^.{1,200}$/, 'up to 200 characters'),
    default: 'hooklane',
    description: "The envelope's `source`. CloudEvents readers expect a URI reference.",
  },
  allowedNetworks: {
    variable: 'WEBHOOK_ALLOW_NETWORKS',
    parser: parse.listOf(parse.network),
    description: 'CIDRs that callbacks may reach although they are not public.',
  },
  callbackCa: {
    variable: 'WEBHOOK_CA_FILE',
    parser: parse.certificateFile,
    description: 'PEM certificates to trust for callbacks, beside the public ones.',
  },
  proxyUrl: {
    variable: 'WEBHOOK_PROXY_URL',
    parser: parse.urlWithLogin('http', 'https'),
    secret: true,
    description: 'An egress proxy for callbacks. It is asked to CONNECT to the address that passed the guard.',
  },
  maxInFlight: {
    variable: 'WEBHOOK_MAX_IN_FLIGHT',
    parser: parse.integer(16, 1_000_000),
    default: '10000',
    description: "Requests that one worker may have open. Keep it under the worker's open-file limit.",
  },
  maxBytesInFlight: {
    variable: 'WEBHOOK_MAX_BYTES_IN_FLIGHT',
    parser: parse.size('1mb', '64gb'),
    default: '256mb',
    description: 'Payload bytes that one worker may hold for deliveries under way.',
  },
  maxBodyBytes: {
    variable: 'WEBHOOK_MAX_BODY',
    parser: parse.size('64b', '16mb'),
    default: '1mb',
    description: 'The size of one trigger. A batch may have ten times this.',
  },
  maxSubscriptions: {
    variable: 'WEBHOOK_MAX_SUBSCRIPTIONS',
    parser: parse.integer(1, 1_000_000),
    default: '10000',
    description: 'Subscriptions that one account may have.',
  },
  accountRateLimit: {
    variable: 'WEBHOOK_ACCOUNT_RATE_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '30000',
    description: 'API requests a minute for one account, over all API processes.',
  },
  registrationRateLimit: {
    variable: 'WEBHOOK_REGISTRATION_RATE_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '10',
    description: 'Open registrations a minute from one address, over all API processes.',
  },
  failedLoginLimit: {
    variable: 'WEBHOOK_FAILED_LOGIN_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '60',
    description: 'Wrong tokens a minute from one address, for each API process, before it gets 429.',
  },
  requestTimeoutMs: {
    variable: 'WEBHOOK_REQUEST_TIMEOUT',
    parser: parse.duration('100ms', '1h'),
    default: '30s',
    description: 'How long a client may take to send its request.',
  },
  trustedProxies: {
    variable: 'WEBHOOK_TRUSTED_PROXIES',
    parser: parse.listOf(parse.network),
    description: 'CIDRs of reverse proxies whose `X-Forwarded-For` is believed.',
  },
  smtpUrl: {
    variable: 'WEBHOOK_SMTP_URL',
    parser: parse.urlWithLogin('smtp', 'smtps'),
    secret: true,
    description: 'The mail server for notices to `user_email`. Unset: no mail.',
  },
  mailFrom: {
    variable: 'WEBHOOK_MAIL_FROM',
    parser: parse.matching(/^.+@.+$/, 'a mail address'),
    description: 'The sender of notices. Needed with `WEBHOOK_SMTP_URL`.',
  },
  logLevel: {
    variable: 'WEBHOOK_LOG_LEVEL',
    parser: parse.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    description: 'The pino log level. `debug` adds a line for every request and every failed attempt.',
  },
} as const satisfies Record<string, Setting<unknown>>;

type ValueOf<S> = S extends { parser: parse.Parser<infer T> }
  ? S extends { default: string }
    ? T
    : T | undefined
  : never;

export type Settings = { -readonly [Name in keyof typeof schema]: ValueOf<(typeof schema)[Name]> };
