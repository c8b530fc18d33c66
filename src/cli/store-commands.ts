import type { Command } from 'commander';

/** The commands that work on Redis itself, with the service's own settings. */
export function addStoreCommands(program: Command): void {
  program
    .command('resend')
    .description('attempt every waiting retry now, and print how many')
    .action(async () => (await import('./commands/resend.js')).resend());
}
