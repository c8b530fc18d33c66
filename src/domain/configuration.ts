import { parseCallbackUrl } from './callback-url.js';
import { invalid } from './errors.js';
import { compileFilter } from './filter.js';
import { checkExtraHeaders } from './headers.js';
import { limits } from './limits.js';
import { type Callback, type CallbackAuth, type Configuration, DEFAULT_OPTIONS, type Options } from './options.js';
import { newSecret, signingKey } from './signature.js';

/** What a subscriber may send about a subscription. Null puts an option back to its default. */
export type Changes = { [Name in keyof Options]?: Options[Name] | null } & {
  url?: string;
  auth?: CallbackAuth | null;
  headers?: Record<string, string> | null;
  secret?: string;
};

/** Each retired secret adds a signature to every request, so their number is bounded. */
const MAX_RETIRED_SECRETS = 4;

function checkedAuth(auth: CallbackAuth | null): CallbackAuth | null {
  if (auth?.type === 'basic' && auth.username.includes(':')) {
    throw invalid('auth.username cannot hold a colon: Basic authentication would cut it there.');
  }
  if (auth?.type !== 'oauth2') return auth;
  const { url, credentials } = parseCallbackUrl(auth.token_url, 'auth.token_url');
  if (credentials) throw invalid('auth.token_url cannot hold credentials. Use client_id and client_secret.');
  return { ...auth, token_url: url };
}

function changedOptions(current: Options, changes: Changes): Options {
  const names = Object.keys(DEFAULT_OPTIONS) as (keyof Options)[];
  const changed = names.filter((name) => changes[name] !== undefined);
  if (changes.filter) compileFilter(changes.filter);
  return { ...current, ...Object.fromEntries(changed.map((name) => [name, changes[name] ?? DEFAULT_OPTIONS[name]])) };
}

function changedCallback(current: Callback, changes: Changes, now: number): Callback {
  const { url, credentials } = parseCallbackUrl(changes.url ?? current.url, 'url');
  if (credentials && changes.auth) throw invalid('auth is given and url holds credentials too. Keep one of them.');
  const leavesHost = current.authFromUrl && new URL(url).origin !== new URL(current.url).origin;
  const keepsAuth = changes.auth === undefined && !leavesHost;
  const auth = checkedAuth(credentials ?? (keepsAuth ? current.auth : (changes.auth ?? null)));
  const authFromUrl = Boolean(credentials ?? (keepsAuth && current.authFromUrl));
  const headers = changes.headers === undefined ? current.headers : (changes.headers ?? {});
  checkExtraHeaders(headers, auth !== null);

  const secret = changes.secret ?? current.secret;
  signingKey(secret);
  const retired = [{ secret: current.secret, until: now + limits.secretOverlapMs }, ...current.retired]
    .filter((old) => old.secret !== secret && old.until > now)
    .slice(0, MAX_RETIRED_SECRETS);
  return { url, auth, authFromUrl, headers, secret, retired };
}

/** The configuration after the changes, or the 400 that names the first fault. A new secret overlaps the old one. */
export function applyChanges(current: Configuration, changes: Changes, now: number): Configuration {
  return {
    options: changedOptions(current.options, changes),
    callback: changedCallback(current.callback, changes, now),
  };
}

export function newConfiguration(changes: Changes & { url: string }): Configuration {
  const callback = { url: changes.url, auth: null, headers: {}, secret: changes.secret ?? newSecret(), retired: [] };
  return applyChanges({ options: DEFAULT_OPTIONS, callback }, changes, 0);
}
