import type { Command } from 'commander';
import { examples } from './arguments.js';

const SETTINGS = '\nSettings are WEBHOOK_* variables, also read from .env. `hooklane doctor` checks them.';

/** The commands that run the service, or check that it can run. */
export function addServiceCommands(program: Command): void {
  program
    .command('dev')
    .summary('run the service for a first try, with nothing to set up')
    .description(
      'Runs the API and a worker on loopback, and allows callbacks to loopback. Missing tokens and the key are ' +
        'generated and kept in the data folder. Prints lines to paste for a first delivery.',
    )
    .addHelpText('after', examples('hooklane dev', 'WEBHOOK_PORT=9500 WEBHOOK_LOG_LEVEL=debug hooklane dev'))
    .action(async () => (await import('./commands/dev.js')).dev());

  for (const [name, roles, description] of [
    ['serve', ['api', 'worker'], 'run the API and a worker in one process'],
    ['api', ['api'], 'run the API'],
    ['worker', ['worker'], 'run a worker'],
  ] as const) {
    program
      .command(name)
      .description(description)
      .addHelpText('after', SETTINGS)
      .addHelpText('after', examples(`WEBHOOK_REDIS_URL=redis://127.0.0.1:6379 hooklane ${name}`))
      .action(async () => (await import('./commands/serve.js')).serve([...roles]));
  }

  program
    .command('doctor')
    .summary('check the settings, Redis and the archive')
    .description(
      "Checks the settings, and Redis's version, persistence, eviction and memory, that the key opens the " +
        'store, and the archive. It writes nothing to Redis. It exits with 1 when a check fails.',
    )
    .option('--strict', 'exit with 1 on a warning too')
    .option('--json', 'print JSON for scripts')
    .addHelpText('after', examples('hooklane doctor', 'hooklane doctor --strict --json'))
    .action(async (options) => (await import('./commands/doctor.js')).doctor(options));
}
