import type { Command } from 'commander';
import { examples } from './arguments.js';

/** The commands that work on the store itself, with the service's own settings. */
export function addStoreCommands(program: Command): void {
  program
    .command('resend')
    .description('attempt every waiting retry now, and print how many')
    .addHelpText('after', examples('hooklane resend'))
    .action(async () => (await import('./commands/resend.js')).resend());

  program
    .command('export')
    .description('write the whole store as JSON Lines')
    .argument('[file]', 'the file to create; standard output when left out or -')
    .addHelpText('after', examples('hooklane export store.jsonl', 'hooklane export | gzip > store.jsonl.gz'))
    .action(async (file?: string) => (await import('./commands/export.js')).exportStore(file));

  program
    .command('import')
    .description('read an export into an empty store, which may have another number of shards')
    .argument('[file]', 'the export, which may be gzipped; standard input when left out or -')
    .addHelpText('after', examples('WEBHOOK_SHARDS=6 hooklane import store.jsonl', 'hooklane import store.jsonl.gz'))
    .action(async (file?: string) => (await import('./commands/import.js')).importStore(file));

  program
    .command('rekey')
    .description('seal all secrets with the first key of WEBHOOK_ENCRYPTION_KEY, while the service runs')
    .addHelpText('after', examples('WEBHOOK_ENCRYPTION_KEY="$NEW,$OLD" hooklane rekey'))
    .action(async () => (await import('./commands/rekey.js')).rekeyStore());

  program
    .command('forget-archive')
    .description('let the store go on without an archive that is lost for good')
    .option('--yes', 'accept the loss of what it held')
    .addHelpText('after', examples('hooklane forget-archive --yes'))
    .action(async (options) => (await import('./commands/forget-archive.js')).forgetArchive(options));
}
