import { parseProxyExemption } from '../../domain/proxy-exemption.js';
import { checkScheme, PRESET_NAMES, type SchemeChoice } from '../../domain/signature-scheme.js';
import * as parse from '../parsers.js';
import type { Setting } from '../setting.js';

const signatureScheme: parse.Parser<SchemeChoice> = {
  expects: `one of ${PRESET_NAMES.join(', ')}, or a subscription's \`signature\` as JSON, without a secret`,
  read(text) {
    try {
      const choice = text.startsWith('{') ? JSON.parse(text) : { scheme: text.toLowerCase() };
      checkScheme(choice);
      return choice;
    } catch {
      return undefined;
    }
  },
};

export const deliverySettings = {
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
  maxTimeoutMs: {
    variable: 'WEBHOOK_MAX_TIMEOUT',
    parser: parse.duration('1ms', '1h'),
    description: 'The longest `timeout` that a subscription may have. Unset: `30s`, or `WEBHOOK_TIMEOUT` if longer.',
  },
  defaultSignature: {
    variable: 'WEBHOOK_DEFAULT_SIGNATURE',
    parser: signatureScheme,
    description: 'The `signature` of new subscriptions that give none: the name of a preset, or JSON.',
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
  noProxy: {
    variable: 'WEBHOOK_NO_PROXY',
    parser: parse.listOf({
      expects: 'a host such as hooks.corp:8443, a suffix such as .corp, or a CIDR such as 10.0.0.0/8',
      read: parseProxyExemption,
    }),
    description: 'Hosts, suffixes and CIDRs that callbacks reach without the proxy. The guard still applies.',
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
} as const satisfies Record<string, Setting<unknown>>;
