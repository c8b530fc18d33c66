import Type from 'typebox';
import { Time } from '../schemas/common.js';

const Id = Type.String({ description: "The event's id. It is the same in every attempt." });
const EventType = Type.String({ examples: ['invoice.paid'] });
const Source = Type.String({ description: 'The value of `WEBHOOK_SOURCE`.', examples: ['hooklane'] });
const Payload = Type.Unknown({ description: "The producer's own bytes: any JSON value.", examples: [{ amount: 120 }] });

export const deliverySchemas = {
  Envelope: Type.Object({ id: Id, event: EventType, time: Time, source: Source, payload: Payload }),
  CloudEvent: Type.Object({
    specversion: Type.Literal('1.0'),
    id: Id,
    type: EventType,
    time: Time,
    source: Source,
    datacontenttype: Type.Literal('application/json'),
    traceparent: Type.Optional(Type.String()),
    data: Payload,
  }),
};

const one = (name: keyof typeof deliverySchemas) => ({ $ref: `#/components/schemas/${name}` });
const many = (items: object) => ({ type: 'array', minItems: 1, items });

function header(
  name: string,
  description: string,
  { required = true, pattern = undefined as RegExp | undefined } = {},
) {
  return { name, in: 'header', required, description, schema: { type: 'string', pattern: pattern?.source } };
}

const HEADERS = [
  header('webhook-id', "The event's id, or the batch's. Delivery is at least once: use it to drop repeats."),
  header('webhook-timestamp', 'When this attempt was signed, in Unix seconds.', { pattern: /^\d+$/ }),
  header(
    'webhook-signature',
    'Standard Webhooks 1.0: `v1,` and the base64 HMAC-SHA256 of `id.timestamp.body`. With `signing: ed25519`, `v1a,` and its Ed25519 signature. After a rotation there are several, separated by spaces. The option `signature` adds the headers of another scheme.',
    { pattern: /^v1a?,\S+( v1a?,\S+)*$/ },
  ),
  header('traceparent', "The trigger's W3C trace context.", { required: false }),
];

const responses = {
  '2XX': { description: 'Delivered. `WEBHOOK_SUCCESS_CODES` and the option `success_codes` change this range.' },
  410: { description: 'The subscription is deactivated at once.' },
  429: { description: 'A failure. With `Retry-After`, the whole subscription waits.' },
  default: { description: 'A failure, which is retried on the schedule. Redirects are not followed.' },
};

function webhook(operationId: string, summary: string, type: string, schema: object, ...headers: object[]) {
  const description = 'A subscription with a `template` gets that in place of each event.';
  const requestBody = { description, required: true, content: { [type]: { schema } } };
  const post = { operationId, summary, parameters: [...HEADERS, ...headers], security: [], requestBody, responses };
  return { [operationId]: { post } };
}

/** The requests that Hooklane sends, one for each `format` with and without `batch_size`. */
export const webhooks = {
  ...webhook('event', 'An event in its envelope: the default', 'application/json', one('Envelope')),
  ...webhook('eventBatch', 'An array of envelopes: batch_size over 1', 'application/json', many(one('Envelope'))),
  ...webhook(
    'raw',
    'The payload alone: format raw',
    'application/json',
    Payload,
    header('hooklane-event', "The event's type, percent-encoded."),
  ),
  ...webhook('rawBatch', 'An array of payloads: format raw, batch_size over 1', 'application/json', many(Payload)),
  ...webhook(
    'cloudEvent',
    'A structured CloudEvent: format cloudevents',
    'application/cloudevents+json',
    one('CloudEvent'),
  ),
  ...webhook(
    'cloudEventBatch',
    'An array of CloudEvents: format cloudevents, batch_size over 1',
    'application/cloudevents-batch+json',
    many(one('CloudEvent')),
  ),
};
