import { type Command, Option } from 'commander';
import { formatOption, pairs, positiveNumber, repeated, wholeNumber } from '../arguments.js';
import type { AccountOptions } from '../client/target.js';

/** A flag whose value may be secret or long, and its twin that reads the value from a file. */
function orFromFile(command: Command, flags: string, description: string, ...conflicts: string[]): void {
  const option = new Option(flags, description);
  const twins = conflicts.flatMap((name) => [name, `${name}File`]);
  command.addOption(option.conflicts(twins));
  command.addOption(
    new Option(`${option.long}-file <path>`, 'the same, from a file').conflicts([option.attributeName(), ...twins]),
  );
}

type WithFile<Name extends string> = { [_ in Name | `${Name}File`]?: string };
export type FileFlag = 'secret' | 'bearer' | 'basic' | 'oauth2ClientSecret' | 'signatureSecret' | 'template';

export interface SubscribeOptions extends AccountOptions, WithFile<FileFlag> {
  event?: string[];
  channel?: string[];
  filter?: string;
  description?: string;
  metadata?: Record<string, string>;
  format?: string;
  ordered?: boolean;
  concurrency?: number;
  rateLimit?: number;
  batchSize?: number;
  timeout?: string;
  successCodes?: string;
  retrySchedule?: string;
  signing?: string;
  signature?: string;
  signatureHeader?: string;
  header?: string[];
  headerFile?: string;
  oauth2TokenUrl?: string;
  oauth2ClientId?: string;
  oauth2Scope?: string;
  oauth2Audience?: string;
  oauth2Param?: string[];
  tlsCert?: string;
  tlsKey?: string;
  tlsCa?: string;
}

export function addSubscribeFlags(command: Command): Command {
  command
    .optionsGroup('Which events:')
    .option('--event <pattern>', 'a further type or pattern; repeat for several', repeated)
    .option('--channel <label>', 'only events on this channel; repeat for several', repeated)
    .option('--filter <json>', 'conditions on the payload by dotted path')
    .optionsGroup('Deliveries:')
    .option('--description <text>', 'free text')
    .option('--metadata <name=value>', 'a text pair of your own; repeat for several', pairs)
    .addOption(formatOption());
  orFromFile(command, '--template <json>', 'the body, with placeholders such as {{payload.amount}}');
  command
    .option('--ordered', 'in the order accepted, one request at a time')
    .option('--concurrency <count>', 'most requests in flight', wholeNumber(1))
    .option('--rate-limit <per-second>', 'most requests a second', positiveNumber)
    .option('--batch-size <count>', 'most events in one request', wholeNumber(1))
    .option('--timeout <duration>', 'the deadline for one attempt, such as 20s')
    .option('--success-codes <codes>', 'what counts as success, such as 200-299,409')
    .option('--retry-schedule <waits>', 'the waits between attempts, such as 5s,2m,1h')
    .optionsGroup('Signatures:');
  orFromFile(command, '--secret <secret>', 'your own whsec_ signing secret, or whsk_ private key');
  command
    .addOption(new Option('--signing <kind>', 'how webhook-signature is made').choices(['hmac', 'ed25519']))
    .option('--signature <scheme>', 'a further signature: github, stripe, shopify, svix, or your own as JSON')
    .option('--signature-header <name>', 'another name for its header');
  orFromFile(command, '--signature-secret <text>', 'its own secret (default: HOOKLANE_SIGNATURE_SECRET)');
  command
    .optionsGroup('Credentials:')
    .option('--header <name: value>', 'an extra request header; repeat for several', repeated)
    .option('--header-file <path>', 'such headers, one on each line');
  orFromFile(command, '--bearer <token>', 'a bearer token for the callback');
  orFromFile(command, '--basic <user:password>', 'Basic authentication', 'bearer');
  command
    .option('--oauth2-token-url <url>', 'OAuth2 client credentials: where to get a token')
    .option('--oauth2-client-id <id>', 'the OAuth2 client');
  orFromFile(command, '--oauth2-client-secret <secret>', 'its secret (default: HOOKLANE_OAUTH2_CLIENT_SECRET)');
  return command
    .option('--oauth2-scope <scope>', 'the OAuth2 scope to ask for')
    .option('--oauth2-audience <audience>', 'the audience to ask for')
    .option('--oauth2-param <name=value>', 'a further field of the token request; repeat for several', repeated)
    .option('--tls-cert <path>', 'a client certificate in PEM')
    .option('--tls-key <path>', 'its private key')
    .option('--tls-ca <path>', 'certificates to trust for this subscription alone');
}
