import type { Subscription } from '../../api/types.js';
import type { Pairs } from '../../components/pairs-field.js';

export const AUTH_TYPES = { bearer: 'Bearer token', basic: 'Basic', oauth2: 'OAuth 2 client credentials' };
export const FORMATS = { envelope: 'Envelope', raw: 'Payload alone', cloudevents: 'CloudEvents' };
export const SIGNINGS = { hmac: 'Shared secret (HMAC)', ed25519: 'Public key (Ed25519)' };
export const SCHEMES = { github: 'GitHub', stripe: 'Stripe', shopify: 'Shopify', svix: 'Svix', custom: 'Custom' };

const jsonText = (value: unknown = null): string => (value === null ? '' : JSON.stringify(value, null, 2));

function signatureDraft(existing?: Subscription) {
  const signature = existing?.signature;
  return {
    // A new subscription that names none gets the operator's default.
    scheme: (signature?.scheme ?? (existing ? 'none' : 'default')) as string,
    header: signature?.header ?? '',
    algorithm: (signature?.algorithm ?? '') as string,
    encoding: (signature?.encoding ?? '') as string,
    content: signature?.content ?? '',
    value: signature?.value ?? '',
    separator: signature?.separator ?? '',
    timestamp_header: signature?.timestamp_header ?? '',
    id_header: signature?.id_header ?? '',
    secret_encoding: (signature?.secret_encoding ?? '') as string,
    signatureSecret: '',
    dropsSignatureSecret: false,
  };
}

/** The API never returns credentials, so `keep` stands for those that are stored. */
function credentialsDraft(existing?: Subscription) {
  return {
    authType: existing?.auth ? 'keep' : 'none',
    token: '',
    username: '',
    password: '',
    token_url: '',
    client_id: '',
    client_secret: '',
    scope: '',
    audience: '',
    params: [] as Pairs,
    headersMode: existing?.header_names.length ? 'keep' : 'replace',
    headers: '',
    tlsMode: existing?.tls ? 'keep' : 'none',
    cert: '',
    key: '',
    ca: '',
  };
}

/** The form as it is typed. */
export function draftOf(existing?: Subscription) {
  return {
    events: existing?.events ?? [],
    url: existing?.url ?? '',
    description: existing?.description ?? '',
    channels: existing?.channels.join('\n') ?? '',
    filter: jsonText(existing?.filter),
    format: (existing?.format ?? 'envelope') as string,
    template: jsonText(existing?.template),
    ordered: existing?.ordered ?? false,
    concurrency: String(existing?.concurrency ?? ''),
    rate_limit: String(existing?.rate_limit ?? ''),
    batch_size: String(existing?.batch_size ?? ''),
    timeout: existing?.timeout ?? '',
    success_codes: String(existing?.success_codes ?? ''),
    retry_schedule: String(existing?.retry_schedule ?? ''),
    metadata: Object.entries(existing?.metadata ?? {}) as Pairs,
    signing: (existing?.signing ?? 'hmac') as string,
    secret: '',
    ...signatureDraft(existing),
    ...credentialsDraft(existing),
  };
}

export type Draft = ReturnType<typeof draftOf>;

export interface FieldsProps {
  /** Gives a field's `value` and `onChange`. */
  bind<K extends keyof Draft>(name: K): { value: Draft[K]; onChange(value: Draft[K]): void };
  existing?: Subscription;
}
