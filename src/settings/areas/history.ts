import * as parse from '../parsers.js';
import type { Setting } from '../setting.js';

export const historySettings = {
  retentionMs: {
    variable: 'WEBHOOK_RETENTION',
    parser: parse.retention,
    default: '7d',
    description: 'How long events, attempts and failed deliveries are kept, or `forever`.',
  },
  dedupWindowMs: {
    variable: 'WEBHOOK_DEDUP_WINDOW',
    parser: parse.duration('0s', '365d'),
    default: '0s',
    description: 'Within it, a trigger with the same type, audience and payload md5 is a duplicate. `0s` is off.',
  },
} as const satisfies Record<string, Setting<unknown>>;
