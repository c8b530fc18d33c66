import { loadEnvironment } from '../../src/settings/settings.js';
import { Client } from '../client/client.js';
import { stateOf } from '../client/subscriptions.js';
import { fields } from '../output/table.js';
import { printResult, warn } from '../output/terminal.js';
import { subscriptionBody } from '../subscribe/body.js';
import type { SubscribeOptions } from '../subscribe/flags.js';

export async function subscribe(event: string, url: string, options: SubscribeOptions): Promise<void> {
  const body = subscriptionBody(event, url, options, loadEnvironment());
  const made = await Client.asAccount(options).call('subscribe', { body });
  printResult(options, made, () =>
    fields({
      Subscription: made.id,
      Event: made.events.join(' '),
      Channels: made.channels.join(' ') || undefined,
      URL: made.url,
      State: stateOf(made),
      Secret: made.secret,
      'Public key': made.public_key ?? undefined,
      'Certificate expires': made.tls?.expires_at ?? undefined,
    }),
  );
  for (const warning of made.warnings) warn(warning);
}
