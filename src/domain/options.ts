import type { ListOption } from './attempt-rules.js';
import type { Tls } from './client-certificate.js';
import type { Filter } from './filter.js';
import type { SchemeChoice } from './signature-scheme.js';

export type Format = 'envelope' | 'raw' | 'cloudevents';

export interface OAuth2Auth {
  type: 'oauth2';
  token_url: string;
  client_id: string;
  client_secret: string;
  scope?: string;
  audience?: string;
  /** Further fields of the token request. */
  params?: Record<string, string | string[]>;
}

export type CallbackAuth =
  { type: 'bearer'; token: string } | { type: 'basic'; username: string; password: string } | OAuth2Auth;

/** The options that are no secret. They are stored and shown under these names. */
export interface Options {
  filter: Filter | null;
  ordered: boolean;
  concurrency: number;
  rate_limit: number | null;
  batch_size: number;
  format: Format;
  description: string | null;
  success_codes?: ListOption;
  timeout?: string;
  retry_schedule?: ListOption;
  /** As compact JSON. */
  template?: string;
}

/** These are absent unless they are set, so they cost the other subscriptions nothing. */
export const RARE_OPTIONS = ['success_codes', 'timeout', 'retry_schedule', 'template'] as const;

/** A secret or private key that was rotated out, and still signs until the given time. */
export interface RetiredSecret {
  secret: string;
  until: number;
}

/** A second signature, beside that of Standard Webhooks. */
export interface Signature {
  choice: SchemeChoice;
  /** Without one, the subscription's. */
  secret?: string;
  retired?: RetiredSecret[];
}

/** Where and as whom a subscription is called. Stored sealed. */
export interface Callback {
  url: string;
  auth: CallbackAuth | null;
  /** The credentials were part of the URL, so they belong to its host. */
  authFromUrl?: boolean;
  headers: Record<string, string>;
  secret: string;
  /** An ed25519 key, which makes the standard signature in place of the secret. */
  privateKey?: string;
  retired: RetiredSecret[];
  signature?: Signature;
  tls?: Tls;
  /** Stands for `evt` in the id that is sent and signed. */
  idPrefix?: string;
}

export interface Configuration {
  options: Options;
  callback: Callback;
}

export const DEFAULT_OPTIONS: Options = {
  filter: null,
  ordered: false,
  concurrency: 16,
  rate_limit: null,
  batch_size: 1,
  format: 'envelope',
  description: null,
};

export function maxRequestsInFlight(options: Options): number {
  return options.ordered ? 1 : options.concurrency;
}
