import { type Command, Option } from 'commander';
import {
  DEFAULT_LISTEN_PORT,
  examples,
  formatOption,
  pastTime,
  repeated,
  wholeNumber,
  withServiceOptions,
} from './arguments.js';

function withStartOptions(command: Command): Command {
  return command
    .option('--since <time>', 'start at a time, or so long ago, such as 15m (default: now)', pastTime)
    .addOption(new Option('--after <event-id>', 'start after this event').conflicts('since'));
}

function addListen(program: Command): void {
  const receiving = (option: Option): Option => option.conflicts('forward');
  const listen = program
    .command('listen')
    .summary('receive deliveries and check their signatures, or forward events to a local URL')
    .description(
      "Prints each delivery that it receives and whether its signature verifies. With --forward it pulls an account's " +
        'events instead, and posts them, signed, to a URL that the service need not be able to reach.',
    )
    .option('--secret <secret>', 'a whsec_ signing secret; repeat for several (default: HOOKLANE_SECRET)', repeated)
    .optionsGroup('Receiving:')
    .addOption(
      receiving(new Option('--port <port>', '0 picks a free one'))
        .argParser(wholeNumber(0, 65_535))
        .default(DEFAULT_LISTEN_PORT),
    )
    .addOption(receiving(new Option('--host <address>', 'the address to listen on')).default('127.0.0.1'))
    .addOption(
      receiving(new Option('--status <code>', 'the answer to a delivery, to try out failures'))
        .argParser(wholeNumber(200, 599))
        .default(200),
    )
    .optionsGroup('Forwarding:')
    .option('--forward <url>', 'where to post the events')
    .option('--event <pattern>', 'only events of this type or pattern')
    .addOption(formatOption());
  withServiceOptions(withStartOptions(listen), 'an account or admin token')
    .addHelpText(
      'after',
      examples(
        'hooklane listen --secret whsec_...',
        'hooklane listen --status 500',
        "hooklane listen --forward http://localhost:3000/webhook --event 'invoice.*'",
      ),
    )
    .action(async (options) => (await import('./commands/listen.js')).listen(options));
  listen.options.find((option) => option.long === '--json')?.helpGroup('Options:');
}

/** The commands that send events, or watch them. */
export function addEventCommands(program: Command): void {
  addListen(program);
}
