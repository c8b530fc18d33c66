import { Argument, type Command, Option } from 'commander';
import {
  examples,
  identifier,
  pairs,
  pastTime,
  pastTimeOrDay,
  withAccountOptions,
  withServiceOptions,
} from './arguments.js';
import { addSubscribeFlags } from './subscribe/flags.js';

const OPERATOR_TOKEN = 'a manage or admin token';

function addAccount(program: Command): void {
  const load = () => import('./commands/account.js');
  const email = ['--email <address>', 'where notices of failing subscriptions go'] as const;
  const account = program
    .command('account')
    .description('create, change or suspend an account')
    .addHelpText('after', examples('hooklane account create acme', "hooklane account put acme --name 'Acme Ltd'"));

  const create = account
    .command('create')
    .description('create an account and print its token, which is shown only once')
    .argument('[user-id]', 'your own name for it; with OIDC registration the token says it')
    .option(...email);
  withServiceOptions(create, 'a registration token')
    .addHelpText('after', examples('hooklane account create acme --email ops@example.com'))
    .action(async (userId, options) => (await load()).createAccount(userId, options));

  const put = account
    .command('put')
    .description("create a customer's account without a token, or replace all its details")
    .argument('<user-id>', 'your own id for it', identifier)
    .option(...email)
    .option('--name <text>', 'what people call it')
    .option('--metadata <name=value>', 'a text pair of your own; repeat for several', pairs);
  withServiceOptions(put, OPERATOR_TOKEN).action(async (userId, options) => (await load()).putAccount(userId, options));

  for (const [name, description, token] of [
    ['suspend', 'send nothing for an account, and let it change nothing', OPERATOR_TOKEN],
    ['resume', 'end a suspension', 'an admin token'],
  ] as const) {
    const command = account.command(name).description(description).argument('<user-id>', 'the account', identifier);
    withServiceOptions(command, token).action(async (userId, options) =>
      (await load()).suspendAccount(userId, name === 'suspend', options),
    );
  }
}

function addPortal(program: Command): void {
  const portal = program
    .command('portal')
    .description("print a link that opens an account's portal with no sign-in")
    .argument('<user-id>', 'the account', identifier)
    .option('--expires-in <duration>', 'how long it works, up to 7d (default: 1h)')
    .option('--read-only', 'it changes nothing and shows no secret')
    .addOption(new Option('--revoke', "end all the account's links instead").conflicts(['expiresIn', 'readOnly']));
  withServiceOptions(portal, OPERATOR_TOKEN)
    .addHelpText('after', examples('hooklane portal acme', 'hooklane portal acme --read-only --expires-in 1d'))
    .action(async (userId, options) => (await import('./commands/portal.js')).portal(userId, options));
}

function addSubscribe(program: Command): void {
  const subscribe = program
    .command('subscribe')
    .description('subscribe a URL to events, and print its signing secret')
    .argument('<event>', "a type, or a pattern such as 'invoice.*'")
    .argument('<callback>', 'the URL that receives the deliveries');
  addSubscribeFlags(withAccountOptions(subscribe))
    .addHelpText(
      'after',
      examples(
        "hooklane subscribe 'invoice.*' https://example.com/hook --event order.shipped",
        `hooklane subscribe invoice.paid https://example.com/hook --ordered --filter '{"amount":{"$gte":100}}'`,
        "hooklane subscribe '*' https://example.com/all --batch-size 100 --header 'X-Api-Key: abc'",
        "hooklane subscribe '*' https://example.com/old --signature github --signature-secret-file secret.txt",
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
    .option('--account <user-id>', "only this account's subscriptions, with a manage or admin token");
  withServiceOptions(list, 'an account token, or a manage or admin token for all accounts')
    .addHelpText('after', examples('hooklane list', 'hooklane list --failing --json', 'hooklane list accounts'))
    .action(async (kind, options) => (await import('./commands/list.js')).list(kind, options));
}

function addReplay(program: Command): void {
  const replay = program
    .command('replay')
    .description('deliver events to a subscription again')
    .argument('<subscription-id>', 'as `hooklane list` shows it', identifier)
    .argument('[event-ids...]', 'these events')
    .option('--failed', 'the deliveries that used up their retries')
    .option('--since <time>', 'the events from a time, or so long ago, such as 2h', pastTime)
    .option('--until <time>', 'with --since, up to this time (default: now)', pastTimeOrDay)
    .option('--no-wait', 'do not wait until everything is queued');
  withAccountOptions(replay)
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
  withAccountOptions(status, 'an admin or account token')
    .addHelpText('after', examples('hooklane status', 'hooklane status --url https://hooks.example.com --json'))
    .action(async (options) => (await import('./commands/status.js')).status(options));
}

/** The commands about accounts and their subscriptions. */
export function addAccountCommands(program: Command): void {
  for (const add of [addAccount, addPortal, addSubscribe, addList, addReplay, addStatus]) add(program);
}
