import { Client } from '../client/client.js';
import { type FeedOptions, openFeed } from '../client/feed.js';
import type { AccountOptions } from '../client/target.js';
import { harmless, note, oneLine, paint, print } from '../output/terminal.js';

export async function tail(
  pattern: string | undefined,
  options: AccountOptions & FeedOptions & { count?: number },
): Promise<void> {
  const client = Client.asAccount(options, ['admin']);
  const feed = await openFeed(client, { ...options, event: pattern });
  note(`Following the events of ${client.url}`);

  let left = options.count ?? Infinity;
  for await (const { id, event, time, payload, json } of feed) {
    if (options.json) print(oneLine(json));
    else print(`${paint('dim', harmless(`${time}  ${id}`))}  ${paint('bold', harmless(event))}  ${oneLine(payload)}`);
    if (--left === 0) return;
  }
}
