import { invalid } from './errors.js';
import { limits } from './limits.js';
import { parseDuration } from './units.js';

/** The first and the last of a run of status codes. */
export type StatusRange = [number, number];

/** As in a setting, with commas between the items, or as an array. */
export type ListOption = string | (string | number)[];

export interface Timeouts {
  timeoutMs: number;
  maxTimeoutMs?: number | undefined;
}

const DEFAULT_MAX_TIMEOUT_MS = 30_000;
const MAX_WAIT_MS = 365 * 86_400_000;

/** The longest `timeout` that a subscription may have. */
export function maxTimeoutOf({ timeoutMs, maxTimeoutMs }: Timeouts): number {
  return maxTimeoutMs ?? Math.max(timeoutMs, DEFAULT_MAX_TIMEOUT_MS);
}

/** The longest that any attempt can take. */
export function longestAttemptMs(settings: Timeouts): number {
  return Math.max(settings.timeoutMs, maxTimeoutOf(settings));
}

export function parseStatusRange(text: string): StatusRange | undefined {
  const [, first, last = first] = /^([2-5]\d\d)(?: ?- ?([2-5]\d\d))?$/.exec(text) ?? [];
  return Number(first) <= Number(last) ? [Number(first), Number(last)] : undefined;
}

function listOf<T>(option: ListOption, field: string, read: (text: string) => T | undefined, expects: string): T[] {
  const texts = String(option).split(',');
  const items = texts.flatMap((text) => (text.trim() ? [read(text.trim())] : []));
  if (items.length > limits.optionItems) throw invalid(`${field} is over the limit of ${limits.optionItems} items.`);
  if (items.length === 0 || items.includes(undefined)) throw invalid(`${field} must list ${expects}.`);
  return items as T[];
}

export function successRanges(option: ListOption): StatusRange[] {
  const expects = 'status codes from 200 to 599 or ranges of them, such as "200-299,409"';
  return listOf(option, 'success_codes', parseStatusRange, expects);
}

/** In ms. */
export function retryWaits(option: ListOption): number[] {
  const read = (text: string): number | undefined => {
    const ms = parseDuration(text);
    return ms && ms <= MAX_WAIT_MS ? ms : undefined;
  };
  return listOf(option, 'retry_schedule', read, 'waits from 1ms to 365d, each with its unit, such as "5s,2m,1h"');
}

export function checkTimeout(option: string, settings: Timeouts | undefined): void {
  const ms = parseDuration(option);
  if (!ms) throw invalid('timeout must be a duration with its unit, such as "500ms" or "20s".');
  const most = settings ? maxTimeoutOf(settings) : ms;
  if (ms > most) throw invalid(`timeout is over the limit of ${most / 1000}s (WEBHOOK_MAX_TIMEOUT).`);
}
