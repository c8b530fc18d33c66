import { isIPv6 } from 'node:net';
import { accountDigestOfToken } from '../../src/domain/identity.js';
import { readPortalToken } from '../../src/domain/portal-token.js';
import { schema } from '../../src/settings/schema.js';
import { type Environment, loadEnvironment, parseSettings, readEnvFile } from '../../src/settings/settings.js';
import { runningDevUrl } from '../dev/address.js';
import { devSecretsPath } from '../dev-secrets.js';
import { usageError } from '../failure.js';

export type TokenRole = 'account' | 'admin' | 'manage' | 'registration' | 'trigger';

export interface ServiceOptions {
  url?: string;
  token?: string;
  json?: boolean;
}

export interface AccountOptions extends ServiceOptions {
  /** The account that a manage or admin token acts for. */
  account?: string;
}

export interface Target {
  /** Without `/webhooks` or a trailing slash. */
  url: string;
  token: string | undefined;
}

const ANY_ADDRESS: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Parses only the named settings, so that a wrong one that the command has no use for does not stop it. */
function settingsNamed(env: Environment, ...names: (keyof typeof schema)[]): ReturnType<typeof parseSettings> {
  const variables = names.flatMap((name) => [schema[name].variable, `${schema[name].variable}_FILE`]);
  return parseSettings(Object.fromEntries(variables.map((variable) => [variable, env[variable]])));
}

function baseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw usageError('--url and HOOKLANE_URL take a URL such as http://127.0.0.1:9000, without a login or a query.');
  }
  return url.origin + url.pathname.replace(/(\/webhooks)?\/*$/, '');
}

/** An account's own token, or one of its portal tokens. */
export function isAccountToken(token = ''): boolean {
  return (accountDigestOfToken(token) ?? readPortalToken(token)) !== undefined;
}

function givenToken(flag: string | undefined, env: Environment, roles: TokenRole[]): string | undefined {
  const token = (flag ?? env.HOOKLANE_TOKEN)?.trim();
  if (token !== undefined && !/^[\x21-\x7e]+$/.test(token))
    throw usageError('--token and HOOKLANE_TOKEN take a token of printable ASCII without spaces.');
  // An exported account token must not get in the way of `trigger`, which could never use it.
  const isUseless = flag === undefined && !roles.includes('account') && isAccountToken(token);
  return isUseless ? undefined : token;
}

/**
 * The service to call and the token to show it. A token that the user did not name for this call, one from the
 * settings or from `hooklane dev`, goes only to the service that it was made for.
 */
export function findTarget(options: ServiceOptions, roles: TokenRole[]): Target {
  const env = loadEnvironment();
  const { host, port, publicUrl, dataDir } = settingsNamed(env, 'host', 'port', 'publicUrl', 'dataDir');
  const address = ANY_ADDRESS[host] ?? host;
  const configuredUrl = baseUrl(`http://${isIPv6(address) ? `[${address}]` : address}:${port}`);
  const devUrl = runningDevUrl(dataDir);
  const ownUrls = [configuredUrl, devUrl, publicUrl && baseUrl(publicUrl)];

  const meansAnotherPort = env.WEBHOOK_PORT && port !== 0 && !devUrl?.endsWith(`:${port}`);
  const named = baseUrl(options.url ?? env.HOOKLANE_URL ?? (meansAnotherPort ? undefined : devUrl) ?? configuredUrl);
  // `localhost` can also be ::1, where someone else may listen, so the service's own address is called instead.
  const asAddress = named.replace('//localhost:', '//127.0.0.1:');
  const url = ownUrls.includes(asAddress) ? asAddress : named;

  const token = givenToken(options.token, env, roles);
  if (token || !ownUrls.includes(url)) return { url, token };
  for (const role of roles.filter((name) => name !== 'account')) {
    const setting = `${role}Tokens` as const;
    const tokenIn = (source: Environment): string | undefined => settingsNamed(source, setting)[setting]?.[0];
    const own = tokenIn(env) ?? (url === devUrl ? tokenIn(readEnvFile(devSecretsPath(dataDir))) : undefined);
    if (own) return { url, token: own };
  }
  return { url, token: undefined };
}
