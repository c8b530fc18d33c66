import { Argument, type Command, Option } from 'commander';
import {
  examples,
  formatOption,
  pastTime,
  positiveNumber,
  repeated,
  wholeNumber,
  withServiceOptions,
} from './arguments.js';

function addAccount(program: Command): void {
  const create = program
    .command('account')
    .description('create an account')
    .addHelpText('after', examples('hooklane account create acme'))
    .command('create')
    .description('create an account and print its token, which is shown only once')
    .argument('[user-id]', 'your own name for it; with OIDC registration the token says it')
    .option('--email <address>', 'where notices of failing subscriptions go');
  withServiceOptions(create, 'a registration token')
    .addHelpText('after', examples('hooklane account create acme --email ops@example.com'))
    .action(async (userId, options) => (await import('./commands/account.js')).createAccount(userId, options));
}

function addSubscribe(program: Command): void {
  const subscribe = program
    .command('subscribe')
    .description('subscribe a URL to events, and print its signing secret')
    .argument('<event>', "a type, or a pattern such as 'invoice.*'")
    .argument('<callback>', 'the URL that receives the deliveries');
  withServiceOptions(subscribe, 'an account token')
    .optionsGroup('Deliveries:')
    .option('--description <text>', 'free text')
    .option('--filter <json>', 'conditions on the payload by dotted path')
    .addOption(formatOption())
    .option('--ordered', 'in the order accepted, one request at a time')
    .option('--concurrency <count>', 'most requests in flight', wholeNumber(1))
    .option('--rate-limit <per-second>', 'most requests a second', positiveNumber)
    .option('--batch-size <count>', 'most events in one request', wholeNumber(1))
    .optionsGroup('Credentials:')
    .option('--secret <secret>', 'your own whsec_ signing secret')
    .option('--header <name: value>', 'an extra request header; repeat for several', repeated)
    .option('--bearer <token>', 'a bearer token for the callback')
    .addOption(new Option('--basic <user:password>', 'Basic authentication').conflicts('bearer'))
    .option('--oauth2-token-url <url>', 'OAuth2 client credentials: where to get a token')
    .option('--oauth2-client-id <id>', 'the OAuth2 client')
    .option('--oauth2-client-secret <secret>', "the OAuth2 client's secret")
    .option('--oauth2-scope <scope>', 'the OAuth2 scope to ask for')
    .addHelpText(
      'after',
      examples(
        "hooklane subscribe 'invoice.*' https://example.com/hook",
        `hooklane subscribe invoice.paid https://example.com/hook --ordered --filter '{"amount":{"$gte":100}}'`,
        "hooklane subscribe '*' https://example.com/all --batch-size 100 --header 'X-Api-Key: abc'",
      ),
    )
    .action(async (event, url, options) => (await import('./commands/subscribe.js')).subscribe(event, url, options));
}

function addList(program: Command): void {
  const kinds = ['subscriptions', 'accounts', 'event-types'];
  const list = program
    .command('list')
    .description('list subscriptions, accounts or event types')
    .addArgument(new Argument('[kind]', 'what to list').choices(kinds).default('subscriptions'))
    .option('--failing', 'only subscriptions that are failing or inactive')
    .option('--account <user-id>', "only this account's subscriptions, with an admin token");
  withServiceOptions(list, 'an account token, or an admin token for all accounts')
    .addHelpText('after', examples('hooklane list', 'hooklane list --failing --json', 'hooklane list accounts'))
    .action(async (kind, options) => (await import('./commands/list.js')).list(kind, options));
}

function addReplay(program: Command): void {
  const replay = program
    .command('replay')
    .description('deliver events to a subscription again')
    .argument('<subscription-id>', 'as `hooklane list` shows it')
    .argument('[event-ids...]', 'these events')
    .option('--failed', 'the deliveries that used up their retries')
    .option('--since <time>', 'the events from a time, or so long ago, such as 2h', pastTime)
    .option('--until <time>', 'with --since, up to this time (default: now)', pastTime)
    .option('--no-wait', 'do not wait until everything is queued');
  withServiceOptions(replay, 'an account token')
    .addHelpText(
      'after',
      examples(
        'hooklane replay sub_... --failed',
        'hooklane replay sub_... --since 2026-01-05 --until 2026-01-06',
        'hooklane replay sub_... evt_1767607200000000kqzvma',
      ),
    )
    .action(async (id, eventIds, options) => (await import('./commands/replay.js')).replay(id, eventIds, options));
}

function addStatus(program: Command): void {
  const status = program.command('status').description("show the service's throughput and backlog, or an account's");
  withServiceOptions(status, 'an admin or account token')
    .addHelpText('after', examples('hooklane status', 'hooklane status --url https://hooks.example.com --json'))
    .action(async (options) => (await import('./commands/status.js')).status(options));
}

/** The commands about accounts and their subscriptions. */
export function addAccountCommands(program: Command): void {
  for (const add of [addAccount, addSubscribe, addList, addReplay, addStatus]) add(program);
}
