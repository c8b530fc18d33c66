import { type Network, parseNetwork } from '../../src/domain/address-policy.js';
import { parseCallbackUrl } from '../../src/domain/callback-url.js';
import { positionOfId } from '../../src/domain/event.js';
import { singleMessage, toOutgoing } from '../../src/domain/message.js';
import type { Format } from '../../src/domain/options.js';
import { DEFAULT_OPTIONS } from '../../src/domain/options.js';
import { isPrivateKey, newSecret } from '../../src/domain/signature.js';
import { AddressGuard } from '../../src/outbound/guard.js';
import { cachingResolver } from '../../src/outbound/resolver.js';
import { Sender } from '../../src/outbound/sender.js';
import { parseSettings } from '../../src/settings/settings.js';
import { Client } from '../client/client.js';
import { type FeedOptions, openFeed } from '../client/feed.js';
import { retrying, Unavailable } from '../client/retry.js';
import type { AccountOptions } from '../client/target.js';
import { EXIT } from '../failure.js';
import { clock, harmless, note, paint, print, printJson } from '../output/terminal.js';

/** The guard keeps subscribers out of the operator's network. Here the user names a URL on their own. */
const EVERYWHERE = ['0.0.0.0/0', '::/0'].map(parseNetwork) as Network[];

export interface ForwardOptions extends AccountOptions, FeedOptions {
  format?: Format;
}

/** Posts events in order through the workers' own sender. One that fails is tried again, and holds back the rest. */
export async function forward(to: string, secrets: string[], options: ForwardOptions): Promise<void> {
  const { url, credentials } = parseCallbackUrl(to, '--forward');
  const [key = newSecret(), ...others] = secrets;
  const keys = isPrivateKey(key) ? { secret: newSecret(), privateKey: key } : { secret: key };
  const retired = others.map((other) => ({ secret: other, until: Infinity }));
  const sender = new Sender(new AddressGuard(EVERYWHERE, cachingResolver()), parseSettings({}));
  const target = sender.prepare({
    options: DEFAULT_OPTIONS,
    callback: { url, auth: credentials ?? null, headers: {}, ...keys, retired },
  });

  const client = Client.asAccount(options, ['admin']);
  const feed = await openFeed(client, options);
  if (secrets.length === 0) note(`Signing with ${key}\nGive it as --secret to keep it next time.`);
  note(`Forwarding events from ${client.url} to ${target.origin}`);

  let resumeAfter = options.after;
  process.once('SIGINT', () => {
    if (resumeAfter) note(`\nTo go on from here, add: --after ${resumeAfter}`);
    process.exit(EXIT.interrupted);
  });

  for await (const { id, event: type, payload, source, traceparent } of feed) {
    const position = positionOfId(id) as number;
    resumeAfter ??= id.replace(String(position), String(position - 1));
    const event = toOutgoing({ id, position, type, payload, traceparent }, source);
    const message = singleMessage(event, { format: options.format ?? 'envelope' });
    const { status, durationMs } = await retrying(async () => {
      const result = await sender.send(target, message);
      if (result.ok) return result;
      throw new Unavailable(`${type} ${id} was not taken: ${result.error?.replace(/\.$/, '')}.`);
    });
    resumeAfter = id;
    if (options.json) printJson({ time: new Date(), id, event: type, status, duration_ms: durationMs });
    else print(`${clock()} ${paint('green', 'forwarded')}  ${harmless(`${type}  ${id}`)}  -> ${status}`);
  }
}
