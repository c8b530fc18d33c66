import { Command, CommanderError } from 'commander';
import { VERSION } from '../src/domain/version.js';
import { addAccountCommands } from './account-commands.js';
import { examples } from './arguments.js';
import { addEventCommands } from './event-commands.js';
import { EXIT, explain, isBrokenPipe } from './failure.js';
import { addImportSvixCommand } from './import-svix/command.js';
import { harmlessLines, note, terminal } from './output/terminal.js';
import { addServiceCommands } from './service-commands.js';
import { addStoreCommands } from './store-commands.js';

const EXIT_CODES = `
Exit codes:
  0  done
  ${EXIT.failed}  failed: a wrong setting, bad input, a refused request or a failed check
  ${EXIT.usage}  wrong usage
  ${EXIT.token}  the token is missing or was refused
  ${EXIT.unavailable}  the service, Redis or the archive is unavailable; trying again may help`;

/** Tells the user of an error, and gives the exit code. */
export async function report(error: unknown): Promise<number> {
  if (isBrokenPipe(error)) return 0;
  if (error instanceof CommanderError) return error.exitCode && EXIT.usage;
  const known = await explain(error);
  note(known?.message ?? (error as Error | undefined)?.stack ?? String(error));
  return known?.exitCode ?? EXIT.failed;
}

/** Runs a command line, and gives its exit code. Each command imports its code when it runs, so `--help` is instant. */
export function run(args: string[]): Promise<number> {
  const program = new Command('hooklane')
    .description('A self-hosted webhook service that needs only Redis.')
    .version(VERSION)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.out.write(text),
      writeErr: (text) => terminal.err.write(text),
      outputError: (text, write) => write(harmlessLines(text)),
    })
    .showHelpAfterError('Add --help for usage and examples.')
    .addHelpText('after', examples('hooklane dev', 'hooklane trigger --help'))
    .addHelpText('after', EXIT_CODES);

  addServiceCommands(program.commandsGroup('Run the service:'));
  addEventCommands(program.commandsGroup('Send and watch events:'));
  addAccountCommands(program.commandsGroup('Manage a running service:'));
  addImportSvixCommand(program);
  addStoreCommands(program.commandsGroup("Work on the store, with the service's settings:"));
  program.commandsGroup('Help:').helpCommand('help [command]', 'show the options and examples of a command');
  return program.parseAsync(args, { from: 'user' }).then(() => 0, report);
}
