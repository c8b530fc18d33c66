import { type EventHead, eventId, type NewEvent, type StoredEvent, timeOfPosition } from '../../domain/event.js';

/** The fields that most events lack. They are stored as one JSON object, and only when there are any. */
type Extras = Pick<StoredEvent, 'channels' | 'ownId' | 'isText' | 'erased'>;

/** What `write_event` takes beside the position, the serial number and the payload. */
export interface EventRecord {
  type: string;
  md5: string;
  accounts: string | undefined;
  traceparent: string | undefined;
  extras: string | undefined;
}

/** An entry of the stream, as XRANGE gives it. */
export type StreamEntry = [id: Buffer, fields: Buffer[]];

/** What an index knows of an event. */
export type IndexEntry = Pick<EventHead, 'position' | 'type' | 'channels'>;

const LINES_OF_HEAD = 5;

export function streamIdOf(position: number): string {
  return `${timeOfPosition(position)}-${position % 1000}`;
}

export function accountsOf(audience: string[]): string {
  return JSON.stringify(audience.length === 1 ? audience : [...new Set(audience)].sort());
}

export function recordOf(event: Omit<NewEvent, 'payload'> & Pick<StoredEvent, 'erased'>, md5: string): EventRecord;
export function recordOf(event: StoredEvent): EventRecord;
export function recordOf(event: Omit<NewEvent, 'payload'> & Partial<StoredEvent>, md5 = event.md5 ?? ''): EventRecord {
  const { type, audience, traceparent, ownId, isText, erased } = event;
  const channels = event.channels?.length ? event.channels : undefined;
  // Scripts rely on `ownId` coming last.
  const extras =
    channels || ownId || isText || erased
      ? JSON.stringify({ erased: erased || undefined, isText: isText || undefined, channels, ownId })
      : undefined;
  return { type, md5, accounts: audience && accountsOf(audience), traceparent, extras };
}

function audienceOf(field: string | undefined): string[] | undefined {
  return field ? (JSON.parse(field) as string[]) : undefined;
}

function channelsOf(extras: string | undefined): string[] | undefined {
  return extras ? (JSON.parse(extras) as Extras).channels : undefined;
}

function eventOf(position: number, fields: (string | undefined)[], payload: Buffer, storeId: string): StoredEvent {
  const [serial, type = '', md5 = '', traceparent, accounts, extras] = fields;
  const event: StoredEvent = {
    id: eventId(position, storeId),
    position,
    serial: Number(serial),
    type,
    md5,
    traceparent: traceparent || undefined,
    audience: audienceOf(accounts),
    bytes: payload.length,
    payload,
  };
  return extras ? Object.assign(event, JSON.parse(extras) as Extras) : event;
}

function positionAt(streamId: string): number {
  const dash = streamId.indexOf('-');
  return Number(streamId.slice(0, dash)) * 1000 + Number(streamId.slice(dash + 1));
}

/** Scripts send each event as its small fields, a line each, and then its payload. */
export function decodeEvents(reply: Buffer[], storeId: string): StoredEvent[] {
  const events: StoredEvent[] = [];
  for (let i = 0; i < reply.length; i += 2) {
    const [streamId = '', ...fields] = String(reply[i]).split('\n');
    events.push(eventOf(positionAt(streamId), fields, reply[i + 1] as Buffer, storeId));
  }
  return events;
}

/** The fields are in the order of write-event.lua. */
export function decodeStreamEntry([id, v]: StreamEntry, storeId: string): StoredEvent {
  const fields = [v[1], v[3], v[7], v[9], v[11], v[15]].map((field) => field?.toString());
  return eventOf(positionAt(String(id)), fields, v[13] as Buffer, storeId);
}

export function* decodeHeads(text: string): Generator<EventHead> {
  const lines = text ? text.split('\n') : [];
  for (let i = 0; i < lines.length; i += LINES_OF_HEAD) {
    const head: EventHead = {
      position: Number(lines[i]),
      type: lines[i + 1] as string,
      audience: audienceOf(lines[i + 2]),
      bytes: Number(lines[i + 3]),
    };
    const channels = channelsOf(lines[i + 4]);
    yield channels ? { ...head, channels } : head;
  }
}

export function decodeIndexEntry(text: string): IndexEntry {
  const [position, type = '', extras] = text.split('\n');
  return { position: Number(position), type, channels: channelsOf(extras) };
}
