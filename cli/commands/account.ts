import type { Account } from '../../client/index.js';
import { Client } from '../client/client.js';
import type { ServiceOptions } from '../client/target.js';
import { fields } from '../output/table.js';
import { harmless, printResult } from '../output/terminal.js';

interface Details extends ServiceOptions {
  email?: string;
  name?: string;
  metadata?: Record<string, string>;
}

function describe({ user_id, name, user_email, suspended }: Partial<Account>): Parameters<typeof fields>[0] {
  return {
    Account: user_id,
    Name: name ?? undefined,
    Mail: user_email ?? undefined,
    State: suspended ? 'suspended' : undefined,
  };
}

export async function createAccount(userId: string | undefined, options: Details): Promise<void> {
  const body = { user_id: userId, user_email: options.email };
  const account = await new Client(options, ['registration']).call('createAccount', { body });
  printResult(options, account, ({ token }) =>
    [
      fields({ ...describe(account), Token: token }),
      '\nThe token is shown only this once. To use it with the other commands:',
      `  export HOOKLANE_TOKEN=${harmless(token)}`,
    ].join('\n'),
  );
}

export async function putAccount(userId: string, options: Details): Promise<void> {
  const body = { user_email: options.email, name: options.name, metadata: options.metadata };
  const account = await Client.asAccount({ ...options, account: userId }).call('putAccount', { body });
  printResult(options, account, () => fields(describe(account)));
}

export async function suspendAccount(userId: string, suspended: boolean, options: ServiceOptions): Promise<void> {
  const input = { path: { user_id: userId }, body: { suspended } };
  const account = await new Client(options, suspended ? ['admin', 'manage'] : ['admin']).call(
    'adminChangeAccount',
    input,
  );
  printResult(options, account, () =>
    fields({ ...describe(account), State: account.suspended ? 'suspended' : 'active' }),
  );
}
