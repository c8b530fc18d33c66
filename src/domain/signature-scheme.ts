import { invalid } from './errors.js';
import { checkHeaderName } from './headers.js';
import { base64Bytes } from './signature.js';

export const ALGORITHMS = ['sha1', 'sha256', 'sha384', 'sha512'] as const;
export const ENCODINGS = ['hex', 'base64', 'base64url'] as const;

/** How a receiver that does not know Standard Webhooks expects its HMAC. The names are those of the API. */
export interface Scheme {
  header: string;
  algorithm: (typeof ALGORITHMS)[number];
  encoding: (typeof ENCODINGS)[number];
  /** What is signed: text with `{body}`, `{timestamp}` and `{id}`. */
  content: string;
  /** The header's value: text with `{signature}`, `{timestamp}` and `{id}`. */
  value: string;
  /** Divides the value into parts. The one with the signature is repeated for each secret during a rotation. */
  separator?: string;
  timestamp_header?: string;
  id_header?: string;
  /** The key is the secret's own text, or the bytes that it stands for. */
  secret_encoding: 'text' | 'base64';
}

const DEFAULTS = {
  algorithm: 'sha256',
  encoding: 'hex',
  content: '{body}',
  value: '{signature}',
  secret_encoding: 'text',
} as const satisfies Partial<Scheme>;

const PRESETS = {
  github: { header: 'X-Hub-Signature-256', value: 'sha256={signature}' },
  stripe: {
    header: 'Stripe-Signature',
    content: '{timestamp}.{body}',
    value: 't={timestamp},v1={signature}',
    separator: ',',
  },
  shopify: { header: 'X-Shopify-Hmac-Sha256', encoding: 'base64' },
  svix: {
    header: 'svix-signature',
    encoding: 'base64',
    content: '{id}.{timestamp}.{body}',
    value: 'v1,{signature}',
    separator: ' ',
    timestamp_header: 'svix-timestamp',
    id_header: 'svix-id',
    secret_encoding: 'base64',
  },
} as const satisfies Record<string, Partial<Scheme>>;

export type Preset = keyof typeof PRESETS;
export const PRESET_NAMES = Object.keys(PRESETS) as Preset[];

/** A scheme as a subscriber states it. */
export interface SchemeChoice extends Partial<Scheme> {
  scheme: Preset | 'custom';
}

const CUSTOM_FIELDS = [...Object.keys(DEFAULTS), 'header', 'separator', 'timestamp_header', 'id_header'];
const HEADER_FIELDS = ['header', 'timestamp_header', 'id_header'] as const;
const PLACEHOLDER = /(\{\w+\})/;

export function schemeOf({ scheme, ...own }: SchemeChoice): Scheme {
  return { ...DEFAULTS, ...(scheme === 'custom' ? {} : PRESETS[scheme]), ...own } as Scheme;
}

/** Text and placeholders in turn. */
export function piecesOf(pattern: string): string[] {
  return pattern.split(PLACEHOLDER);
}

/** Whether the scheme's value is that of `webhook-signature`, as Svix's is. */
export function isStandard(scheme: Scheme): boolean {
  const standard = schemeOf({ scheme: 'svix' });
  const facts = ['algorithm', 'encoding', 'content', 'value', 'separator', 'secret_encoding'] as const;
  return facts.every((fact) => scheme[fact] === standard[fact]);
}

export function schemeKey({ secret_encoding: encoding }: Scheme, secret: string): Uint8Array {
  const key = encoding === 'text' ? Buffer.from(secret) : base64Bytes(secret.replace(/^whsec_/, ''));
  // A copy, so that keeping it does not keep Buffer's shared pool.
  if (key?.length) return new Uint8Array(key);
  throw invalid('signature.secret must be base64, with or without "whsec_" before it, as this scheme decodes it.');
}

function checkPattern(pattern: string, field: string, needed: string): void {
  const placeholders = piecesOf(pattern).filter((_, i) => i % 2 === 1);
  const unknown = placeholders.find((name) => ![needed, '{timestamp}', '{id}'].includes(name));
  if (unknown) throw invalid(`${field} cannot hold ${unknown}. It may hold ${needed}, {timestamp} and {id}.`);
  if (placeholders.filter((name) => name === needed).length !== 1) throw invalid(`${field} must hold ${needed} once.`);
}

function checkFields({ scheme, ...own }: SchemeChoice): void {
  if (scheme !== 'custom' && !PRESET_NAMES.includes(scheme))
    throw invalid(`signature.scheme must be one of ${PRESET_NAMES.join(', ')}, custom.`);
  const allowed = scheme === 'custom' ? CUSTOM_FIELDS : ['header'];
  for (const [name, value] of Object.entries(own)) {
    if (!allowed.includes(name)) throw invalid(`signature.${name} is no field of the ${scheme} scheme.`);
    if (typeof value !== 'string' || value === '') throw invalid(`signature.${name} must be a string, and not empty.`);
  }
}

/** Throws the 400 that names the first fault. Gives the scheme's header names in lower case, each with its field. */
export function checkScheme(choice: SchemeChoice): Map<string, string> {
  checkFields(choice);
  const scheme = schemeOf(choice);
  const { header, value, separator } = scheme;
  const choices = { algorithm: ALGORITHMS, encoding: ENCODINGS, secret_encoding: ['text', 'base64'] };
  for (const [name, list] of Object.entries(choices) as [keyof typeof choices, readonly string[]][]) {
    if (!list.includes(scheme[name])) throw invalid(`signature.${name} must be one of ${list.join(', ')}.`);
  }
  if (!header) throw invalid('signature.header is required.');
  checkPattern(scheme.content, 'signature.content', '{body}');
  checkPattern(value, 'signature.value', '{signature}');
  if (/[^\x20-\x7e]/.test(value)) throw invalid('signature.value must be printable ASCII on one line.');
  if (separator && !/^[ ,;|&]{1,2}$/.test(separator))
    throw invalid('signature.separator must be one or two of: a space , ; | &');

  const names = new Map<string, string>();
  for (const part of HEADER_FIELDS) {
    const [name, field] = [scheme[part], `signature.${part}`];
    if (name === undefined) continue;
    checkHeaderName(name, field);
    if (names.has(name.toLowerCase())) throw invalid(`${field} is the same as ${names.get(name.toLowerCase())}.`);
    names.set(name.toLowerCase(), field);
  }
  return names;
}
