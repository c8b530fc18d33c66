import { readFileSync } from 'node:fs';
import { toUtf8 } from '../../src/domain/text-encoding.js';
import { loadEnvironment } from '../../src/settings/settings.js';
import { findTarget } from '../client/target.js';
import { CommandError, EXIT, usageError } from '../failure.js';
import { Progress } from '../output/progress.js';
import { counted, harmless, printResult } from '../output/terminal.js';
import type { ImportSvixOptions } from './command.js';
import { Copier, type Outcome } from './copier.js';
import { SvixApi } from './svix-api.js';

function sourceOf({ url: text, tokenFile }: ImportSvixOptions): SvixApi {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search)
    throw usageError("--url takes Svix's URL, such as http://127.0.0.1:8071, without a login or a query.");
  const from = tokenFile ?? 'SVIX_AUTH_TOKEN';
  const token = (tokenFile ? toUtf8(readFileSync(tokenFile)).toString() : loadEnvironment().SVIX_AUTH_TOKEN)?.trim();
  if (!token)
    throw new CommandError("Svix's token is missing. Give it in SVIX_AUTH_TOKEN or --token-file.", EXIT.token);
  if (!/^[\x21-\x7e]+$/.test(token)) throw usageError(`${from} must hold the token alone, without spaces.`);
  return new SvixApi(url.origin + url.pathname.replace(/(\/api\/v1)?\/*$/, ''), token, from);
}

async function targetOf({ to }: ImportSvixOptions, source: SvixApi): Promise<SvixApi> {
  const { url, token } = findTarget(to === undefined ? {} : { url: to }, ['manage']);
  if (url === source.url) throw usageError('--url names this Hooklane itself. It takes the Svix to copy from.');
  if (!token) throw new CommandError(`The manage token of ${url} is missing. Give it in HOOKLANE_TOKEN.`, EXIT.token);
  const target = new SvixApi(url, token, 'HOOKLANE_TOKEN or WEBHOOK_MANAGE_TOKEN');
  if (!(await target.find('/app?limit=1')))
    throw new CommandError(`${url} does not answer the Svix API. Start it with WEBHOOK_MANAGE_TOKEN set.`);
  return target;
}

function tally({ event_types: types, applications, endpoints }: Outcome): string {
  return `${counted(types, 'event type')}, ${counted(applications, 'application')} and ${counted(endpoints, 'endpoint')}`;
}

export async function importSvix(options: ImportSvixOptions): Promise<void> {
  const source = sourceOf(options);
  const target = options.dryRun ? undefined : await targetOf(options, source);
  const progress = new Progress();
  const copier = new Copier(source, target, (outcome) => progress.show(`So far ${tally(outcome)}`));
  await copier.run().finally(() => progress.clear());

  printResult(options, copier.outcome, (outcome) =>
    [
      `${target ? 'Copied' : 'Would copy'} ${tally(outcome)}.`,
      ...outcome.not_carried.map(({ what, why }) => harmless(`Not carried: ${what}. ${why}`)),
    ].join('\n'),
  );
  const left = copier.outcome.not_carried.length;
  if (left > 0)
    throw new CommandError(
      `${counted(left, 'thing')} must be carried over by hand. The rest can be copied again at any time.`,
    );
}
