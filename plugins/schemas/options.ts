import Type, { type Static, type TObject } from 'typebox';
import { limits } from '../../src/domain/limits.js';
import type { CallbackAuth, Configuration } from '../../src/domain/options.js';
import { Closed, Nullable } from './common.js';
import { sendingFields, sendingView, sendingViewFields } from './sending.js';

const Credential = (minLength: number) => Type.String({ minLength, maxLength: 4096 });

export const Url = Type.String({
  maxLength: limits.url,
  description: 'The callback. Credentials in it become basic `auth`.',
});
export const Secret = Type.String({
  maxLength: 200,
  description: 'A signing secret: `whsec_` and 24 to 75 bytes in base64. Or an ed25519 private key: `whsk_…`.',
});

const Auth = Type.Unsafe<CallbackAuth>({
  type: 'object',
  description: 'How Hooklane authenticates to the callback.',
  discriminator: { propertyName: 'type' },
  oneOf: [
    Closed({
      type: Type.Literal('bearer'),
      token: Type.String({
        maxLength: 8192,
        pattern: '^[\\x21-\\x7e]+$',
        'x-expects': 'printable ASCII without spaces',
      }),
    }),
    Closed({ type: Type.Literal('basic'), username: Credential(0), password: Credential(0) }),
    Closed({
      type: Type.Literal('oauth2'),
      token_url: Type.String({ maxLength: limits.url }),
      client_id: Credential(1),
      client_secret: Credential(1),
      scope: Type.Optional(Credential(0)),
      audience: Type.Optional(Credential(1)),
      params: Type.Optional(
        Type.Unsafe({
          type: 'object',
          additionalProperties: { type: ['string', 'array'], items: { type: 'string' } },
          description: 'Further form fields of the token request, such as `resource`. An array repeats the field.',
        }),
      ),
    }),
  ],
});

const Filter = Type.Unsafe<Record<string, unknown>>({
  type: 'object',
  description: 'Conditions on the payload by dotted path, all of which must hold.',
  examples: [{ amount: { $gte: 100 } }],
});
const Headers = Type.Unsafe<Record<string, string>>({
  type: 'object',
  additionalProperties: { type: 'string' },
  description: 'Extra request headers.',
});
const Ordered = Type.Boolean({ description: 'Deliver in the order accepted, one request at a time.' });
const Concurrency = Type.Integer({
  minimum: 1,
  maximum: limits.concurrency,
  description: 'Most requests in flight, over all workers; 16 by default.',
});
const RateLimit = Type.Number({
  minimum: 0.001,
  maximum: limits.rateLimit,
  description: 'Most requests a second, over all workers.',
});
const BatchSize = Type.Integer({
  minimum: 1,
  maximum: limits.batchSize,
  description: 'Over 1, the body is an array of up to this many events.',
});
const Format = Type.Enum(['envelope', 'raw', 'cloudevents'], {
  description: 'The shape of the body; `envelope` by default.',
});
const Description = Type.String({ maxLength: limits.description });

/** Null puts an option back to its default. */
export const optionFields = {
  auth: Type.Optional(Nullable(Auth)),
  headers: Type.Optional(Nullable(Headers)),
  secret: Type.Optional(Secret),
  filter: Type.Optional(Nullable(Filter)),
  ordered: Type.Optional(Nullable(Ordered)),
  concurrency: Type.Optional(Nullable(Concurrency)),
  rate_limit: Type.Optional(Nullable(RateLimit)),
  batch_size: Type.Optional(Nullable(BatchSize)),
  format: Type.Optional(Nullable(Format)),
  description: Type.Optional(Nullable(Description)),
  ...sendingFields,
};

/** The options as a subscription shows them, without anything secret. */
export const optionViewFields = {
  auth: Nullable(Type.Object({ type: Type.Enum(['bearer', 'basic', 'oauth2']) })),
  header_names: Type.Array(Type.String()),
  filter: Nullable(Filter),
  ordered: Ordered,
  concurrency: Concurrency,
  rate_limit: Nullable(RateLimit),
  batch_size: BatchSize,
  format: Format,
  description: Nullable(Description),
  ...sendingViewFields,
};

export function optionsView({ options, callback }: Configuration): Static<TObject<typeof optionViewFields>> {
  return {
    auth: callback.auth && { type: callback.auth.type },
    header_names: Object.keys(callback.headers),
    ...options,
    ...sendingView({ options, callback }),
  };
}
