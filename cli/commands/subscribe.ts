import { messageOf } from '../../src/domain/errors.js';
import { Client } from '../client/client.js';
import { type SubscriptionView, stateOf } from '../client/subscriptions.js';
import type { ServiceOptions } from '../client/target.js';
import { usageError } from '../failure.js';
import { fields } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

interface SubscribeOptions extends ServiceOptions {
  description?: string;
  filter?: string;
  format?: string;
  ordered?: boolean;
  concurrency?: number;
  rateLimit?: number;
  batchSize?: number;
  secret?: string;
  header?: string[];
  bearer?: string;
  basic?: string;
  oauth2TokenUrl?: string;
  oauth2ClientId?: string;
  oauth2ClientSecret?: string;
  oauth2Scope?: string;
}

/** The text is not quoted in the error: it may be a credential. */
function atFirstColon(text: string, usage: string): [string, string] {
  const colon = text.indexOf(':');
  if (colon < 0) throw usageError(`A colon is missing. Write ${usage}.`);
  return [text.slice(0, colon), text.slice(colon + 1)];
}

function headersOf(lines: string[]): Record<string, string> {
  const pairs = lines.map((line) => atFirstColon(line, "--header 'Name: value'").map((part) => part.trim()));
  if (new Set(pairs.map(([name]) => name?.toLowerCase())).size < pairs.length)
    throw usageError('--header names the same header twice. Give it once.');
  return Object.fromEntries(pairs);
}

function authOf(options: SubscribeOptions): object | undefined {
  const { bearer, basic, oauth2Scope: scope } = options;
  const oauth2 = {
    token_url: options.oauth2TokenUrl,
    client_id: options.oauth2ClientId,
    client_secret: options.oauth2ClientSecret,
  };
  if ([...Object.values(oauth2), scope].some((value) => value !== undefined)) {
    if ((bearer ?? basic) !== undefined)
      throw usageError('Give only one of --bearer, --basic and the --oauth2 options.');
    if (Object.values(oauth2).includes(undefined))
      throw usageError('OAuth2 needs --oauth2-token-url, --oauth2-client-id and --oauth2-client-secret.');
    return { type: 'oauth2', ...oauth2, scope };
  }
  if (basic === undefined) return bearer === undefined ? undefined : { type: 'bearer', token: bearer };
  const [username, password] = atFirstColon(basic, '--basic user:password');
  return { type: 'basic', username, password };
}

function filterOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw usageError(`--filter is not valid JSON (${messageOf(error)}). Write it like '{"amount":{"$gte":100}}'.`);
  }
}

export async function subscribe(event: string, url: string, options: SubscribeOptions): Promise<void> {
  const { description, filter, format, ordered, concurrency, secret, header } = options;
  const body = {
    event,
    url,
    description,
    filter: filter === undefined ? undefined : filterOf(filter),
    format,
    ordered,
    concurrency,
    rate_limit: options.rateLimit,
    batch_size: options.batchSize,
    secret,
    headers: header && headersOf(header),
    auth: authOf(options),
  };
  const client = new Client(options, ['account']);
  const made = await client.post<SubscriptionView & { secret: string; warnings: string[] }>('/subscribe', body);
  printResult(options, made, () =>
    fields({ Subscription: made.id, Event: made.event, URL: made.url, State: stateOf(made), Secret: made.secret }),
  );
  for (const warning of made.warnings) note(`Warning: ${warning}`);
}
