import * as parse from '../parsers.js';
import type { Setting } from '../setting.js';

export const serverSettings = {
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
  maxBodyBytes: {
    variable: 'WEBHOOK_MAX_BODY',
    parser: parse.size('64b', '16mb'),
    default: '1mb',
    description: 'The size of one trigger. A batch may have ten times this.',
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
  logLevel: {
    variable: 'WEBHOOK_LOG_LEVEL',
    parser: parse.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    description: 'The pino log level. `debug` adds a line for every request and every failed attempt.',
  },
} as const satisfies Record<string, Setting<unknown>>;
