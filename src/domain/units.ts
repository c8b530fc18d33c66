const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Record<string, number> = { '': 1, b: 1, kb: 1024, mb: 1024 ** 2, gb: 1024 ** 3 };

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{0,2})$/.exec(text.trim().toLowerCase()) ?? [];
  const value = Math.round(Number(amount) * (units[unit] ?? Number.NaN));
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Milliseconds of `250ms`, `5s`, `2m`, `1h` or `7d`. Only zero may go without a unit. */
export function parseDuration(text: string): number | undefined {
  return text.trim() === '0' ? 0 : parseQuantity(text, MILLISECONDS);
}

export function parseSize(text: string): number | undefined {
  return parseQuantity(text, BYTES);
}

let lastFormatted = { ms: Number.NaN, text: '' };

/** Formatting is slow, and the events of a batch share their time. */
export function isoTime(ms: number): string {
  if (ms !== lastFormatted.ms) lastFormatted = { ms, text: new Date(ms).toISOString() };
  return lastFormatted.text;
}

/** Stored times use 0 for "never". */
export function isoTimeOrNull(ms: number | undefined): string | null {
  return ms ? isoTime(ms) : null;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+ -]\d\d(?::?\d\d)?)?)?$/i;

/** Reads ISO 8601, as UTC when no offset is given. A space stands for the `+` that a query string lost. */
export function parseTime(text: string): number | undefined {
  const [, date, time = '00:00', zone = 'Z'] = ISO_TIME.exec(text.trim()) ?? [];
  const offset = zone.replace(' ', '+').replace(/^.\d\d$/, '$&:00');
  const ms = Date.parse(`${date}T${time}${offset.toUpperCase()}`);
  // Date.parse turns 30 February into March.
  return Number.isNaN(ms) || !isoTime(Date.parse(`${date}`)).startsWith(`${date}`) ? undefined : ms;
}
