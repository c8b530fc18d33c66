import { hash } from 'node:crypto';
import { type StoredEvent, timeOfPosition } from './event.js';
import type { Format, Options } from './options.js';
import { isoTime } from './units.js';

/** An event ready to send. Its envelope is built once and shared by every subscription. */
export interface OutgoingEvent {
  id: string;
  type: string;
  time: string;
  source: string;
  traceparent: string | undefined;
  payload: Buffer;
  envelope: Buffer;
}

/** What one request carries. */
export interface Message {
  id: string;
  body: Buffer;
  /** Flat pairs of name and value. */
  headers: string[];
}

const CLOSE = Buffer.from('}');

/** A JSON object of the given fields and one more, whose bytes are spliced in as they are. */
export function withRawField(fields: object, name: string, raw: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify(fields).slice(0, -1)},"${name}":`), raw, CLOSE]);
}

export function rawArray(items: Buffer[]): Buffer {
  const comma = Buffer.from(',');
  return Buffer.concat([
    Buffer.from('['),
    ...items.flatMap((item, i) => (i ? [comma, item] : [item])),
    Buffer.from(']'),
  ]);
}

export function toOutgoing(
  event: Pick<StoredEvent, 'id' | 'position' | 'type' | 'payload' | 'traceparent'>,
  source: string,
): OutgoingEvent {
  const { id, type, traceparent } = event;
  const time = isoTime(timeOfPosition(event.position));
  const envelope = withRawField({ id, event: type, time, source }, 'payload', event.payload);
  // A view into the envelope, so that the buffer the event was read into can be freed.
  const payload = envelope.subarray(-1 - event.payload.length, -1);
  return { id, type, time, source, traceparent, payload, envelope };
}

function render(event: OutgoingEvent, format: Format): Buffer {
  if (format !== 'cloudevents') return format === 'raw' ? event.payload : event.envelope;
  const { id, type, time, source, traceparent } = event;
  const attributes = { specversion: '1.0', id, type, time, source, datacontenttype: 'application/json', traceparent };
  return withRawField(attributes, 'data', event.payload);
}

export function singleMessage(event: OutgoingEvent, format: Format): Message {
  const headers = ['content-type', format === 'cloudevents' ? 'application/cloudevents+json' : 'application/json'];
  if (format === 'raw') headers.push('hooklane-event', encodeURI(event.type));
  if (event.traceparent) headers.push('traceparent', event.traceparent);
  return { id: event.id, body: render(event, format), headers };
}

/** The most that the event adds to a batch in any format: CloudEvents has more attributes, and longer names. */
export function mostBytesInBatch(event: OutgoingEvent): number {
  return event.envelope.length + 150;
}

/** The id of a batch is a digest of its events and its body: a repeat has the same id, and nothing else has. */
export function batchMessage(events: OutgoingEvent[], format: Format): Message {
  const body = rawArray(events.map((event) => render(event, format)));
  const digest = hash('sha256', `${events.map((event) => event.id)} ${hash('sha256', body)}`);
  const headers = [
    'content-type',
    format === 'cloudevents' ? 'application/cloudevents-batch+json' : 'application/json',
  ];
  const traceparent = events[0]?.traceparent;
  if (traceparent && events.every((event) => event.traceparent === traceparent))
    headers.push('traceparent', traceparent);
  return { id: `batch_${digest.slice(0, 32)}`, body, headers };
}

/** The request for these events. With a `batch_size` over 1 it is an array, even of one. */
export function messageFor(
  items: [{ event: OutgoingEvent }, ...{ event: OutgoingEvent }[]],
  options: Options,
): Message {
  const { batch_size: batchSize, format } = options;
  return batchSize > 1
    ? batchMessage(
        items.map(({ event }) => event),
        format,
      )
    : singleMessage(items[0].event, format);
}
