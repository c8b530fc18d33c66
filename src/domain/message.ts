import { hash } from 'node:crypto';
import { type StoredEvent, timeOfPosition } from './event.js';
import { limits } from './limits.js';
import type { Options } from './options.js';
import { Template } from './template.js';
import { isoTime } from './units.js';

/** An event ready to send. Its envelope is built once and shared by every subscription. */
export interface OutgoingEvent {
  id: string;
  type: string;
  time: string;
  source: string;
  traceparent: string | undefined;
  payload: Buffer;
  isText: boolean;
  envelope: Buffer;
}

/** What one request carries. */
export interface Message {
  id: string;
  body: Buffer;
  /** Flat pairs of name and value. */
  headers: string[];
  /** Why there is no body, and nothing may be sent. */
  unsendable?: string;
}

/** The options that decide what a body looks like. */
export type Shape = Pick<Options, 'format' | 'template'>;

export const OVER_RENDER_LIMIT = `The template's output for this event is over the limit of ${limits.renderedBytes} bytes.`;

const CLOSE = Buffer.from('}');
const templates = new WeakMap<Shape, Template>();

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
  event: Pick<StoredEvent, 'id' | 'position' | 'type' | 'payload' | 'traceparent' | 'isText'>,
  source: string,
): OutgoingEvent {
  const { id, type, traceparent } = event;
  const time = isoTime(timeOfPosition(event.position));
  const envelope = withRawField({ id, event: type, time, source }, 'payload', event.payload);
  // A view into the envelope, so that the buffer the event was read into can be freed.
  const payload = envelope.subarray(-1 - event.payload.length, -1);
  // An erased text reads `null`.
  const isText = event.isText === true && payload[0] === 0x22;
  return { id, type, time, source, traceparent, payload, isText, envelope };
}

function templateOf(shape: Shape, json: string): Template {
  const template = templates.get(shape) ?? new Template(json);
  templates.set(shape, template);
  return template;
}

/** Undefined when a template's output is over the limit. */
function render(event: OutgoingEvent, shape: Shape): Buffer | undefined {
  const { format, template } = shape;
  if (template) return templateOf(shape, template).render(event);
  if (format !== 'cloudevents') return format === 'raw' ? event.payload : event.envelope;
  const { id, type, time, source, traceparent } = event;
  const attributes = { specversion: '1.0', id, type, time, source, datacontenttype: 'application/json', traceparent };
  return withRawField(attributes, 'data', event.payload);
}

function unsendable(id: string, reason: string): Message {
  return { id, body: Buffer.alloc(0), headers: [], unsendable: `${reason} Nothing was sent.` };
}

function isCloudEvent({ format, template }: Shape): boolean {
  return format === 'cloudevents' && !template;
}

export function singleMessage(event: OutgoingEvent, shape: Shape): Message {
  const isText = event.isText && shape.format === 'raw' && !shape.template;
  const body = isText ? Buffer.from(JSON.parse(event.payload.toString())) : render(event, shape);
  if (!body) return unsendable(event.id, OVER_RENDER_LIMIT);
  const headers = ['content-type', isCloudEvent(shape) ? 'application/cloudevents+json' : 'application/json'];
  if (shape.format === 'raw') headers.push('hooklane-event', encodeURI(event.type));
  if (event.traceparent) headers.push('traceparent', event.traceparent);
  return { id: event.id, body, headers };
}

/** The most that the event adds to a batch. CloudEvents has more attributes than the envelope, and longer names. */
export function mostBytesInBatch(event: OutgoingEvent, shape?: Shape): number {
  if (shape?.template) return (render(event, shape)?.length ?? limits.renderedBytes) + 2;
  return event.envelope.length + 150;
}

/** The id of a batch is a digest of its events and its body: a repeat has the same id, and nothing else has. */
export function batchMessage(events: OutgoingEvent[], shape: Shape): Message {
  const idOf = (body: Buffer | string): string =>
    `batch_${hash('sha256', `${events.map((event) => event.id)} ${hash('sha256', body)}`).slice(0, 32)}`;
  const items: Buffer[] = [];
  let bytes = 0;
  for (const event of events) {
    const item = render(event, shape);
    if (!item) return unsendable(idOf(''), OVER_RENDER_LIMIT);
    bytes += item.length;
    if (items.push(item) > 1 && shape.template && bytes > limits.batchDeliveryBytes)
      return unsendable(idOf(''), `The template's output for this batch is over ${limits.batchDeliveryBytes} bytes.`);
  }
  const body = rawArray(items);
  const headers = ['content-type', isCloudEvent(shape) ? 'application/cloudevents-batch+json' : 'application/json'];
  const traceparent = events[0]?.traceparent;
  if (traceparent && events.every((event) => event.traceparent === traceparent))
    headers.push('traceparent', traceparent);
  return { id: idOf(body), body, headers };
}

/** The request for these events. With a `batch_size` over 1 it is an array, even of one. */
export function messageFor(
  items: [{ event: OutgoingEvent }, ...{ event: OutgoingEvent }[]],
  options: Options,
): Message {
  return options.batch_size > 1
    ? batchMessage(
        items.map(({ event }) => event),
        options,
      )
    : singleMessage(items[0].event, options);
}
