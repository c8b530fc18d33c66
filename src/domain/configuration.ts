import { checkTimeout, retryWaits, successRanges, type Timeouts } from './attempt-rules.js';
import { parseCallbackUrl } from './callback-url.js';
import { checkedTls, type TlsInput } from './client-certificate.js';
import { invalid } from './errors.js';
import { compileFilter } from './filter.js';
import { checkExtraHeaders } from './headers.js';
import { limits } from './limits.js';
import {
  type Callback,
  type CallbackAuth,
  type Configuration,
  DEFAULT_OPTIONS,
  type OAuth2Auth,
  type Options,
  RARE_OPTIONS,
} from './options.js';
import { changedKeys, type KeyChanges } from './rotation.js';
import { isPrivateKey, newSecret, normalSecret } from './signature.js';
import { checkScheme, type SchemeChoice } from './signature-scheme.js';
import { checkedTemplate } from './template.js';

/** What a subscriber may send about a subscription. Null puts an option back to its default. */
export type Changes = { [Name in Exclude<keyof Options, 'template'>]?: Options[Name] | null } & KeyChanges & {
    url?: string;
    auth?: CallbackAuth | null;
    headers?: Record<string, string> | null;
    tls?: TlsInput | null;
    /** Any JSON value. */
    template?: unknown;
    idPrefix?: string | null;
  };

/** The settings that bear on a subscription's options. */
export interface Policy extends Timeouts {
  defaultSignature?: SchemeChoice | undefined;
}

function checkTokenParams(auth: OAuth2Auth): void {
  const params = auth.params ?? {};
  for (const name of ['client_id', 'client_secret', 'scope', 'audience'] as const) {
    if (Object.hasOwn(params, name) && auth[name])
      throw invalid(`auth.params.${name} is given as auth.${name} too. Keep that one.`);
  }
  if (Buffer.byteLength(JSON.stringify(params)) > limits.tokenParamBytes)
    throw invalid(`auth.params is over the limit of ${limits.tokenParamBytes} bytes.`);
}

function checkedAuth(auth: CallbackAuth | null): CallbackAuth | null {
  if (auth?.type === 'basic' && auth.username.includes(':')) {
    throw invalid('auth.username cannot hold a colon: Basic authentication would cut it there.');
  }
  if (auth?.type !== 'oauth2') return auth;
  const { url, credentials } = parseCallbackUrl(auth.token_url, 'auth.token_url');
  if (credentials) throw invalid('auth.token_url cannot hold credentials. Use client_id and client_secret.');
  checkTokenParams(auth);
  return { ...auth, token_url: url };
}

function changedOptions(current: Options, changes: Changes, policy: Policy | undefined): Options {
  if (changes.filter) compileFilter(changes.filter);
  const { success_codes: codes = null, retry_schedule: schedule = null, timeout = null, template = null } = changes;
  if (codes !== null) successRanges(codes);
  if (schedule !== null) retryWaits(schedule);
  if (timeout !== null) checkTimeout(timeout, policy);
  const given = template === null ? changes : { ...changes, template: checkedTemplate(template) };

  const options: Record<string, unknown> = { ...current };
  for (const name of [...Object.keys(DEFAULT_OPTIONS), ...RARE_OPTIONS] as (keyof Options)[]) {
    if (given[name] === undefined) continue;
    options[name] = given[name] ?? DEFAULT_OPTIONS[name];
    if (options[name] === undefined) delete options[name];
  }
  return options as unknown as Options;
}

function checkHeaders({ headers, auth }: Callback, choice: SchemeChoice | undefined): void {
  checkExtraHeaders(headers, auth !== null);
  const given = Object.keys(headers).map((name) => name.toLowerCase());
  for (const [name, field] of choice ? checkScheme(choice) : []) {
    if (given.includes(name)) throw invalid(`${field} is ${name}, which headers has too. Keep one of them.`);
    if (name === 'authorization' && auth) throw invalid(`${field} clashes with auth. Keep one of them.`);
  }
}

function changedCallback(current: Callback, changes: Changes, now: number): Callback {
  const { url, credentials } = parseCallbackUrl(changes.url ?? current.url, 'url');
  if (credentials && changes.auth) throw invalid('auth is given and url holds credentials too. Keep one of them.');
  const leavesHost = current.authFromUrl && new URL(url).origin !== new URL(current.url).origin;
  const keepsAuth = changes.auth === undefined && !leavesHost;
  const tls = changes.tls === undefined ? current.tls : changes.tls && checkedTls(changes.tls);
  if (tls && !url.startsWith('https:')) throw invalid('tls needs a url that starts with https://. Change one of them.');
  const idPrefix = changes.idPrefix === undefined ? current.idPrefix : changes.idPrefix;
  const callback = {
    url,
    auth: checkedAuth(credentials ?? (keepsAuth ? current.auth : (changes.auth ?? null))),
    authFromUrl: Boolean(credentials ?? (keepsAuth && current.authFromUrl)),
    headers: changes.headers === undefined ? current.headers : (changes.headers ?? {}),
    ...changedKeys(current, changes, now),
    ...(tls ? { tls } : {}),
    ...(idPrefix ? { idPrefix } : {}),
  };
  checkHeaders(callback, callback.signature?.choice);
  return callback;
}

/** The configuration after the changes, or the 400 that names the first fault. A new secret overlaps the old one. */
export function applyChanges(current: Configuration, changes: Changes, now: number, policy?: Policy): Configuration {
  return {
    options: changedOptions(current.options, changes, policy),
    callback: changedCallback(current.callback, changes, now),
  };
}

export function newConfiguration(changes: Changes & { url: string }, policy?: Policy): Configuration {
  const callback = { url: changes.url, auth: null, headers: {}, secret: newSecret(), retired: [] };
  const { signature = policy?.defaultSignature ?? null } = changes;
  return applyChanges({ options: DEFAULT_OPTIONS, callback }, { ...changes, signature, overlapMs: 0 }, 0, policy);
}

/** What a repeated request to subscribe must agree in. Keys, and a scheme that may be the operator's, only if given. */
export function comparableOptions({ options, callback }: Configuration, given: Changes): Record<string, unknown> {
  const { auth, headers, secret, privateKey, signature, tls } = callback;
  const key = given.secret !== undefined && (isPrivateKey(given.secret) ? privateKey : normalSecret(secret));
  const compared = {
    ...Object.fromEntries(RARE_OPTIONS.map((name) => [name, null])),
    ...options,
    auth,
    headers,
    secret: key ?? null,
    signing: privateKey ? 'ed25519' : 'hmac',
    signature: given.signature !== undefined && [signature?.choice, signature?.secret],
    tls: tls ?? null,
  };
  // Through JSON, as a stored one has been.
  return JSON.parse(JSON.stringify(compared));
}

/** What is allowed in the options, but may be a mistake. */
export function optionWarnings({ callback: { tls } }: Configuration, changes: Changes, now: number): string[] {
  const expired = changes.tls && tls?.expiresAt !== undefined && tls.expiresAt < now;
  return expired ? ['tls.cert has expired, so the receiver is likely to refuse it.'] : [];
}
