import { Client } from '../client/client.js';
import type { ServiceOptions } from '../client/target.js';
import { fields } from '../output/table.js';
import { harmless, printResult } from '../output/terminal.js';

interface NewAccount {
  user_id: string;
  user_email: string | null;
  token: string;
}

export async function createAccount(
  userId: string | undefined,
  options: ServiceOptions & { email?: string },
): Promise<void> {
  const body = { user_id: userId, user_email: options.email };
  const account = await new Client(options, ['registration']).post<NewAccount>('/account', body);
  printResult(options, account, ({ user_id, user_email, token }) =>
    [
      fields({ Account: user_id, Mail: user_email ?? undefined, Token: token }),
      '\nThe token is shown only this once. To use it with the other commands:',
      `  export HOOKLANE_TOKEN=${harmless(token)}`,
    ].join('\n'),
  );
}
