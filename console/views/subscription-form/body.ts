/** Turns the form's draft into a request. */
import { objectOf, type Pairs } from '../../components/pairs-field.js';
import type { Draft } from './draft.js';

const withoutEmpty = (fields: Record<string, string>): object =>
  Object.fromEntries(Object.entries(fields).filter(([, text]) => text !== ''));

/** A name that is given again repeats the field. */
function paramsOf(pairs: Pairs): object | undefined {
  const values = new Map<string, string[]>();
  for (const [name, value] of pairs) if (name || value) values.set(name, [...(values.get(name) ?? []), value]);
  return values.size > 0 ? Object.fromEntries(values) : undefined;
}

function authOf(draft: Draft): object | null | undefined {
  const { authType: type, token, username, password, token_url, client_id, client_secret, scope, audience } = draft;
  if (type === 'bearer') return { type, token: token.trim() };
  if (type === 'basic') return { type, username, password };
  if (type !== 'oauth2') return type === 'keep' ? undefined : null;
  return {
    type,
    token_url,
    client_id,
    client_secret,
    ...withoutEmpty({ scope, audience }),
    params: paramsOf(draft.params),
  };
}

function headersOf({ headersMode, headers }: Draft): object | null | undefined {
  if (headersMode === 'keep') return undefined;
  const pairs = headers.split('\n').map((line, index): Pairs[number] => {
    const [, name = '', value = ''] = /^\s*([^:\s]+)\s*:(.*)$/s.exec(line) ?? [];
    if (!name && line.trim()) throw new Error(`Line ${index + 1} of the headers must be "Name: value".`);
    return [name, value.trim()];
  });
  return objectOf(pairs, 'header');
}

function tlsOf({ tlsMode, cert, key, ca }: Draft): object | null | undefined {
  if (tlsMode === 'new') return withoutEmpty({ cert: cert.trim(), key: key.trim(), ca: ca.trim() });
  return tlsMode === 'keep' ? undefined : null;
}

function signatureOf(draft: Draft): object | null | undefined {
  const {
    scheme,
    header,
    algorithm,
    encoding,
    content,
    value,
    separator,
    timestamp_header,
    id_header,
    secret_encoding,
  } = draft;
  if (scheme === 'default') return undefined;
  if (scheme === 'none') return null;
  const custom = { algorithm, encoding, content, value, separator, timestamp_header, id_header, secret_encoding };
  return {
    ...withoutEmpty({ scheme, header: header.trim(), ...(scheme === 'custom' && custom) }),
    secret: draft.dropsSignatureSecret ? null : draft.signatureSecret || undefined,
  };
}

/** It is sent as typed, so that the server sees the numbers that the user wrote. */
export function checkedJson(text: string, name: string): string {
  if (!text.trim()) return 'null';
  try {
    JSON.parse(text);
    return text.trim();
  } catch (error) {
    throw new Error(`The ${name} is not valid JSON: ${(error as Error).message}`);
  }
}

/** The JSON text of each field. What is to be kept has none. */
function fieldsOf(draft: Draft): Record<string, string | undefined> {
  const numberOf = (text: string) => (text ? Number(text) : null);
  const values = {
    events: draft.events,
    url: draft.url,
    description: draft.description || null,
    channels: draft.channels.split('\n').flatMap((line) => line.trim() || []),
    format: draft.format,
    ordered: draft.ordered,
    concurrency: numberOf(draft.concurrency),
    rate_limit: numberOf(draft.rate_limit),
    batch_size: numberOf(draft.batch_size),
    timeout: draft.timeout.trim() || null,
    success_codes: draft.success_codes.trim() || null,
    retry_schedule: draft.retry_schedule.trim() || null,
    metadata: objectOf(draft.metadata, 'entry'),
    signing: draft.signing,
    secret: (draft.signing === 'hmac' && draft.secret.trim()) || undefined,
    signature: signatureOf(draft),
    auth: authOf(draft),
    headers: headersOf(draft),
    tls: tlsOf(draft),
  };
  return {
    ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)])),
    filter: checkedJson(draft.filter, 'filter'),
    template: checkedJson(draft.template, 'template'),
  };
}

/** Holds only what the user changed, so it resets nothing and undoes nobody else's change. */
export function bodyOf(draft: Draft, untouched: Draft): string {
  if (draft.events.length === 0) throw new Error('Choose at least one event type.');
  const before = fieldsOf(untouched);
  const changed = Object.entries(fieldsOf(draft)).filter(([name, text]) => text !== undefined && text !== before[name]);
  return `{${changed.map(([name, text]) => `"${name}":${text}`).join(',')}}`;
}
