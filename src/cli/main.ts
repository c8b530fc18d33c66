import { Command } from 'commander';
import { SetupError } from '../domain/errors.js';
import { VERSION } from '../domain/version.js';
import { addStoreCommands } from './store-commands.js';

const program = new Command('hooklane')
  .description('A self-hosted webhook service that needs only Redis.')
  .version(VERSION);

for (const [name, roles, description] of [
  ['serve', ['api', 'worker'], 'run the API and a worker in one process'],
  ['api', ['api'], 'run the API'],
  ['worker', ['worker'], 'run a worker'],
] as const) {
  program
    .command(name)
    .description(description)
    .action(async () => (await import('./commands/serve.js')).serve([...roles]));
}

addStoreCommands(program);

await program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exit(1);
});
