// Turns the flags of `subscribe` into the request. No error quotes a value, which may be a credential.
import type { Body } from '../../client/index.js';
import { messageOf } from '../../src/domain/errors.js';
import { type Environment, readTextFile } from '../../src/settings/settings.js';
import { usageError } from '../failure.js';
import type { FileFlag, SubscribeOptions } from './flags.js';

function fileText(path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  // Editors and `echo` end a file with a line break that is no part of the value.
  const text = readTextFile(path, path).replace(/[\r\n]+$/, '');
  if (!text) throw usageError(`${path} is empty.`);
  return text;
}

function textOf(options: SubscribeOptions, flag: FileFlag): string | undefined {
  return options[flag] ?? fileText(options[`${flag}File`]);
}

function jsonOf(text: string | undefined, flag: string, example: string): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch (error) {
    // The parser's message quotes the text, and a signature's may hold its secret.
    const fault = flag === '--signature' ? '' : ` (${messageOf(error)})`;
    throw usageError(`${flag} is not valid JSON${fault}. Write it like '${example}'.`);
  }
}

function splitAt(mark: ':' | '=', text: string, usage: string): [string, string] {
  const at = text.indexOf(mark);
  if (at < 0) throw usageError(`${mark === ':' ? 'A colon' : 'An equals sign'} is missing. Write ${usage}.`);
  return [text.slice(0, at), text.slice(at + 1)];
}

function isAnyGiven(values: object): boolean {
  return Object.values(values).some((value) => value !== undefined);
}

function headersOf({ header = [], headerFile }: SubscribeOptions): Record<string, string> | undefined {
  const lines = [...header, ...(fileText(headerFile)?.split('\n') ?? []).filter((line) => line.trim())];
  const pairs = lines.map((line) => splitAt(':', line, "--header 'Name: value'").map((part) => part.trim()));
  if (new Set(pairs.map(([name]) => name?.toLowerCase())).size < pairs.length)
    throw usageError('--header names the same header twice. Give it once.');
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}

/** A name may come several times, as `resource` does. */
function paramsOf(given: string[]): Record<string, string | string[]> {
  const params = new Map<string, string | string[]>();
  for (const [name, value] of given.map((text) => splitAt('=', text, '--oauth2-param name=value'))) {
    const earlier = params.get(name);
    params.set(name, earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(params);
}

function authOf(options: SubscribeOptions, env: Environment): object | undefined {
  const [bearer, basic] = [textOf(options, 'bearer'), textOf(options, 'basic')];
  const oauth2 = {
    token_url: options.oauth2TokenUrl,
    client_id: options.oauth2ClientId,
    client_secret: textOf(options, 'oauth2ClientSecret'),
    scope: options.oauth2Scope,
    audience: options.oauth2Audience,
    params: options.oauth2Param && paramsOf(options.oauth2Param),
  };
  if (isAnyGiven(oauth2)) {
    if ((bearer ?? basic) !== undefined)
      throw usageError('Give only one of --bearer, --basic and the --oauth2 options.');
    oauth2.client_secret ??= env.HOOKLANE_OAUTH2_CLIENT_SECRET;
    if ([oauth2.token_url, oauth2.client_id, oauth2.client_secret].includes(undefined))
      throw usageError('OAuth2 needs --oauth2-token-url, --oauth2-client-id and --oauth2-client-secret.');
    return { type: 'oauth2', ...oauth2 };
  }
  if (basic === undefined) return bearer === undefined ? undefined : { type: 'bearer', token: bearer };
  const [username, password] = splitAt(':', basic, '--basic user:password');
  return { type: 'basic', username, password };
}

function signatureOf(options: SubscribeOptions, env: Environment): object | undefined {
  const { signature, signatureHeader: header } = options;
  const secret = textOf(options, 'signatureSecret');
  if (signature === undefined) {
    if (isAnyGiven({ header, secret })) throw usageError('The --signature-… options need --signature beside them.');
    return undefined;
  }
  const given: Record<string, unknown> = signature.trimStart().startsWith('{')
    ? { scheme: 'custom', ...Object(jsonOf(signature, '--signature', '{"header":"X-Sig","encoding":"hex"}')) }
    : { scheme: signature };
  return { ...given, header: header ?? given.header, secret: secret ?? given.secret ?? env.HOOKLANE_SIGNATURE_SECRET };
}

/** The service checks the values, and names the field that is wrong. */
export function subscriptionBody(
  event: string,
  url: string,
  options: SubscribeOptions,
  env: Environment,
): Body<'subscribe'> {
  const { description, metadata, format, ordered, concurrency, timeout, signing } = options;
  const tls = { cert: fileText(options.tlsCert), key: fileText(options.tlsKey), ca: fileText(options.tlsCa) };
  const body: { [Field in keyof Body<'subscribe'>]: unknown } = {
    ...(options.event ? { events: [event, ...options.event] } : { event }),
    url,
    channels: options.channel,
    filter: jsonOf(options.filter, '--filter', '{"amount":{"$gte":100}}'),
    description,
    metadata,
    format,
    template: jsonOf(textOf(options, 'template'), '--template', '{"text":"{{event}}: {{payload.amount}}"}'),
    ordered,
    concurrency,
    rate_limit: options.rateLimit,
    batch_size: options.batchSize,
    timeout,
    success_codes: options.successCodes,
    retry_schedule: options.retrySchedule,
    secret: textOf(options, 'secret'),
    signing,
    signature: signatureOf(options, env),
    headers: headersOf(options),
    auth: authOf(options, env),
    tls: isAnyGiven(tls) ? tls : undefined,
  };
  return body as Body<'subscribe'>;
}
