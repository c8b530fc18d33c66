import { type Command, Option } from 'commander';
import {
  DEFAULT_LISTEN_PORT,
  examples,
  formatOption,
  pastTime,
  repeated,
  wholeNumber,
  withAccountOptions,
  withServiceOptions,
} from './arguments.js';

function withStartOptions(command: Command): Command {
  return command
    .option('--since <time>', 'start at a time, or so long ago, such as 15m (default: now)', pastTime)
    .addOption(new Option('--after <event-id>', 'start after this event').conflicts('since'));
}

function addTrigger(program: Command): void {
  const trigger = program
    .command('trigger')
    .summary('trigger an event, or a file of them')
    .description(
      'Triggers one event, whose payload is the argument, a file or standard input. Without an event type, it ' +
        'triggers every {"event", "payload"} object in a JSON Lines file or a JSON array, of any length.',
    )
    .argument('[event]', 'the type')
    .argument('[payload]', 'any JSON value; it is sent byte for byte')
    .option('-f, --file <path>', 'read from this file (default: standard input)')
    .option('--lines', 'read many payloads of the one type, one on each line')
    .option('--account <user-id>', 'only this account may see it; repeat for several', repeated)
    .addOption(
      new Option('--broadcast', 'every account may see it; a manage token must say this or --account').conflicts(
        'account',
      ),
    )
    .option('--channel <label>', 'a channel that it is on; repeat for several', repeated)
    .option('--idempotency-key <key>', 'a run with the same key in the next 24 hours triggers nothing twice');
  withServiceOptions(trigger, 'a trigger or manage token')
    .addHelpText(
      'after',
      examples(
        `hooklane trigger invoice.paid '{"amount":120}'`,
        'hooklane trigger invoice.paid --file invoice.json --account acme',
        'hooklane trigger --file events.jsonl',
        'cat invoices.jsonl | hooklane trigger invoice.paid --lines',
      ),
    )
    .action(async (event, payload, options) =>
      (await import('./commands/trigger.js')).trigger(event, payload, options),
    );
}

function addTail(program: Command): void {
  const tail = program
    .command('tail')
    .description('print events as they are triggered')
    .argument('[pattern]', 'only events of this type or pattern')
    .option('-n, --count <count>', 'stop after so many events', wholeNumber(1));
  withAccountOptions(withStartOptions(tail), 'an account token, or an admin token for all events')
    .addHelpText('after', examples('hooklane tail', "hooklane tail 'invoice.*' --since 1h --json"))
    .action(async (pattern, options) => (await import('./commands/tail.js')).tail(pattern, options));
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
    .option(
      '--secret <secret>',
      'a whsec_ signing secret or whpk_ public key; repeat for several (default: HOOKLANE_SECRET)',
      repeated,
    )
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
  withAccountOptions(withStartOptions(listen), 'an account or admin token')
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
  for (const add of [addTrigger, addTail, addListen]) add(program);
}
