import type { Query } from '../../client/index.js';
import { positionOfId } from '../../src/domain/event.js';
import { JsonSlicer, type Members } from '../../src/domain/json-slicer.js';
import { usageError } from '../failure.js';
import type { Client } from './client.js';
import { retrying } from './retry.js';

const LONG_POLL = '20s';

export interface FeedOptions {
  event?: string | undefined;
  since?: string;
  after?: string;
}

export interface PulledEvent {
  id: string;
  event: string;
  time: string;
  source: string;
  traceparent: string | undefined;
  /** The producer's own bytes. */
  payload: Buffer;
  /** The whole event as the service wrote it. */
  json: Buffer;
}

interface Page {
  events: PulledEvent[];
  next: string;
}

function textOf(members: Members, name: string): string {
  return JSON.parse(members.get(name)?.toString() ?? '""');
}

function eventOf(json: Buffer): PulledEvent {
  const members = new JsonSlicer(json).members();
  const text = (name: string): string => textOf(members, name);
  const payload = members.get('payload') as Buffer;
  const traceparent = text('traceparent') || undefined;
  return {
    id: text('id'),
    event: text('event'),
    time: text('time'),
    source: text('source'),
    traceparent,
    payload,
    json,
  };
}

/** Sliced, never parsed, so that payloads stay as they were sent. */
function pageOf(bytes: Buffer): Page {
  // The page and its list add two levels to a payload that may be nested to the limit, so the list is read apart.
  const listStart = bytes.indexOf('"data":') + '"data":'.length;
  const list = bytes.subarray(listStart);
  const slicer = new JsonSlicer(list);
  const events: PulledEvent[] = [];
  slicer.items(() => {
    const start = slicer.nextOffset();
    slicer.members();
    events.push(eventOf(list.subarray(start, slicer.position)));
  });
  const { next } = JSON.parse(`${bytes.subarray(0, listStart)}null${list.subarray(slicer.position)}`);
  return { events, next };
}

function startOf({ since = 'now', after }: FeedOptions): Query<'listEvents'> {
  if (after === undefined) return { since };
  const cursor = positionOfId(after);
  if (!cursor) throw usageError('--after takes an event id such as evt_1767607200000000kqzvma.');
  return { cursor: String(cursor) };
}

/**
 * The events from the given start, for ever. Once this resolves the start is fixed, and each read goes on from the
 * cursor of the last, so an outage skips nothing. A failure of the first read is thrown: the URL may be wrong.
 */
export async function openFeed(client: Client, options: FeedOptions): Promise<AsyncIterable<PulledEvent>> {
  const read = async (query: Query<'listEvents'>): Promise<Page> =>
    pageOf(await client.bytes('listEvents', { query: { event: options.event, ...query } }));
  let page = await read(startOf(options));

  return (async function* follow() {
    for (;;) {
      yield* page.events;
      page = await retrying(() => read({ cursor: page.next, wait: LONG_POLL }));
    }
  })();
}
