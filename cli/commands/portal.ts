import { Client } from '../client/client.js';
import type { ServiceOptions } from '../client/target.js';
import { harmless, note, printResult } from '../output/terminal.js';

interface PortalOptions extends ServiceOptions {
  expiresIn?: string;
  readOnly?: boolean;
  revoke?: boolean;
}

export async function portal(account: string, options: PortalOptions): Promise<void> {
  const client = Client.asAccount({ ...options, account });
  if (options.revoke) {
    await client.call('endPortalLinks');
    return printResult(options, { user_id: account }, () => harmless(`The portal links of ${account} have ended.`));
  }
  const body = { expires_in: options.expiresIn, read_only: options.readOnly };
  const link = await client.call('createPortalLink', { body });
  // The link stands alone, so that it can be handed to a browser.
  printResult(options, link, ({ url }) => harmless(url));
  if (!options.json) note(`Whoever has this link acts as ${account} until ${link.expires_at}.`);
}
