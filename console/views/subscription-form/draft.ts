import type { Subscription } from '../../api/types.js';

export const AUTH_TYPES = { bearer: 'Bearer token', basic: 'Basic', oauth2: 'OAuth 2 client credentials' };

/** The form as it is typed. The API never returns credentials, so `keep` stands for those that are stored. */
export function draftOf(existing?: Subscription, event = '') {
  return {
    event: existing?.event ?? event,
    url: existing?.url ?? '',
    description: existing?.description ?? '',
    filter: existing?.filter ? JSON.stringify(existing.filter, null, 2) : '',
    format: existing?.format ?? 'envelope',
    ordered: existing?.ordered ?? false,
    concurrency: String(existing?.concurrency ?? ''),
    rate_limit: String(existing?.rate_limit ?? ''),
    batch_size: String(existing?.batch_size ?? ''),
    secret: '',
    authType: existing?.auth ? 'keep' : 'none',
    token: '',
    username: '',
    password: '',
    token_url: '',
    client_id: '',
    client_secret: '',
    scope: '',
    headersMode: existing?.header_names.length ? 'keep' : 'replace',
    headers: '',
  };
}

export type Draft = ReturnType<typeof draftOf>;

/** Gives a field's `value` and `onChange`. */
export type Bind = <K extends keyof Draft>(name: K) => { value: Draft[K]; onChange(value: Draft[K]): void };

function authOf({ authType: type, token, username, password, token_url, client_id, client_secret, scope }: Draft) {
  if (type === 'bearer') return { type, token: token.trim() };
  if (type === 'basic') return { type, username, password };
  if (type === 'oauth2') return { type, token_url, client_id, client_secret, scope: scope || undefined };
  return type === 'keep' ? undefined : null;
}

function headersOf({ headersMode, headers }: Draft): object | null | undefined {
  if (headersMode === 'keep') return undefined;
  const entries = new Map<string, string>();
  for (const [index, line] of headers.split('\n').entries()) {
    if (!line.trim()) continue;
    const [, name, value = ''] = /^\s*([^:\s]+)\s*:(.*)$/s.exec(line) ?? [];
    if (!name) throw new Error(`Line ${index + 1} of the headers must be "Name: value".`);
    if (entries.has(name)) throw new Error(`The header ${name} is given twice.`);
    entries.set(name, value.trim());
  }
  return entries.size > 0 ? Object.fromEntries(entries) : null;
}

/** It is sent as typed, so that the server sees the numbers that the user wrote. */
function checkedFilter(text: string): string {
  try {
    JSON.parse(text);
    return text;
  } catch (error) {
    throw new Error(`The filter is not valid JSON: ${(error as Error).message}`);
  }
}

/** The JSON text of each field. What is to be kept has none. */
function fieldsOf(draft: Draft): Record<string, string | undefined> {
  const numberOf = (text: string) => (text ? Number(text) : null);
  const values = {
    event: draft.event.trim(),
    url: draft.url,
    description: draft.description || null,
    format: draft.format,
    ordered: draft.ordered,
    concurrency: numberOf(draft.concurrency),
    rate_limit: numberOf(draft.rate_limit),
    batch_size: numberOf(draft.batch_size),
    secret: draft.secret.trim() || undefined,
    auth: authOf(draft),
    headers: headersOf(draft),
  };
  const texts = Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]);
  return { ...Object.fromEntries(texts), filter: checkedFilter(draft.filter.trim() || 'null') };
}

/** The request's body. An edit holds only what the user changed, so it undoes nobody else's change. */
export function bodyOf(draft: Draft, existing?: Subscription): string {
  const before = existing ? fieldsOf(draftOf(existing)) : {};
  const changed = Object.entries(fieldsOf(draft)).filter(([name, text]) => text !== undefined && text !== before[name]);
  return `{${changed.map(([name, text]) => `"${name}":${text}`).join(',')}}`;
}
