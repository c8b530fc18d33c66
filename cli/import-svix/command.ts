import type { Command } from 'commander';
import { examples } from '../arguments.js';

export interface ImportSvixOptions {
  url: string;
  tokenFile?: string;
  to?: string;
  dryRun?: boolean;
  json?: boolean;
}

export function addImportSvixCommand(program: Command): void {
  program
    .command('import-svix')
    .description('copy event types, applications and endpoints from a running Svix; it can be run again')
    .requiredOption('--url <url>', 'the Svix server, whose token is in SVIX_AUTH_TOKEN')
    .option('--token-file <file>', "read Svix's token from this file instead")
    .option('--to <url>', 'this Hooklane, if not the one of HOOKLANE_URL or the settings; it takes the manage token')
    .option('--dry-run', 'read everything and write nothing')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      examples(
        'hooklane import-svix --url http://127.0.0.1:8071 --token-file svix-token --dry-run',
        'SVIX_AUTH_TOKEN=… hooklane import-svix --url https://api.eu.svix.com',
      ),
    )
    .action(async (options: ImportSvixOptions) => (await import('./run.js')).importSvix(options));
}
