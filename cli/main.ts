import { Command, CommanderError } from 'commander';
import { VERSION } from '../src/domain/version.js';
import { addAccountCommands } from './account-commands.js';
import { examples } from './arguments.js';
import { addEventCommands } from './event-commands.js';
import { EXIT, explain, isBrokenPipe } from './failure.js';
import { harmlessLines, note } from './output/terminal.js';
import { addServiceCommands } from './service-commands.js';
import { addStoreCommands } from './store-commands.js';

const EXIT_CODES = `
Exit codes:
  0  done
  ${EXIT.failed}  failed: a wrong setting, bad input, a refused request or a failed check
  ${EXIT.usage}  wrong usage
  ${EXIT.token}  the token is missing or was refused
  ${EXIT.unavailable}  the service or Redis is unavailable; trying again may help`;

async function fail(error: unknown): Promise<void> {
  if (isBrokenPipe(error)) return;
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode && EXIT.usage;
    return;
  }
  const known = await explain(error);
  note(known?.message ?? (error as Error | undefined)?.stack ?? String(error));
  // A failed command may leave a connection open, so the process is ended, once its output is out.
  process.stdout.write('', () => process.exit(known?.exitCode ?? EXIT.failed));
}

// A reader that has gone, as `head` does, is no fault. Each writer decides whether to go on without it.
process.stdout.on('error', (error) => void fail(error));
process.stderr.on('error', () => {});

// Each command imports its code when it runs, which keeps `--help` instant.
const program = new Command('hooklane')
  .description('A self-hosted webhook service that needs only Redis.')
  .version(VERSION)
  .configureHelp({ subcommandTerm: (command) => command.name() })
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(harmlessLines(text)) })
  .showHelpAfterError('Add --help for usage and examples.')
  .addHelpText('after', examples('hooklane dev', 'hooklane trigger --help'))
  .addHelpText('after', EXIT_CODES);

addServiceCommands(program.commandsGroup('Run the service:'));
addEventCommands(program.commandsGroup('Send and watch events:'));
addAccountCommands(program.commandsGroup('Manage a running service:'));
addStoreCommands(program.commandsGroup("Work on Redis, with the service's settings:"));
program.commandsGroup('Help:').helpCommand('help [command]', 'show the options and examples of a command');

await program.parseAsync().catch(fail);
