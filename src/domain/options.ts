import type { Filter } from './filter.js';

export type Format = 'envelope' | 'raw' | 'cloudevents';

export interface OAuth2Auth {
  type: 'oauth2';
  token_url: string;
  client_id: string;
  client_secret: string;
  scope?: string;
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
}

/** Where and as whom a subscription is called. Stored sealed. */
export interface Callback {
  url: string;
  auth: CallbackAuth | null;
  /** The credentials were part of the URL, so they belong to its host. */
  authFromUrl?: boolean;
  headers: Record<string, string>;
  secret: string;
  /** Secrets that were rotated out and still sign until the given time. */
  retired: { secret: string; until: number }[];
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
