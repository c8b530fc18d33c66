import Type, { type Static, type TObject } from 'typebox';
import type { ListOption } from '../../src/domain/attempt-rules.js';
import { limits } from '../../src/domain/limits.js';
import type { Configuration } from '../../src/domain/options.js';
import type { KeyChanges } from '../../src/domain/rotation.js';
import { publicKeyOf } from '../../src/domain/signature.js';
import { ALGORITHMS, ENCODINGS, PRESET_NAMES } from '../../src/domain/signature-scheme.js';
import { isoTimeOrNull } from '../../src/domain/units.js';
import { Closed, Nullable, Time } from './common.js';

function List(item: string[], description: string, example: string) {
  const items = { type: item, maxLength: 20 };
  const schema = { type: ['string', 'array'], maxLength: 1000, items, maxItems: limits.optionItems };
  return Type.Unsafe<ListOption>({ ...schema, description, examples: [example] });
}

const SuccessCodes = List(
  ['string', 'integer'],
  "Status codes and ranges that count as success, in place of the operator's.",
  '200-299,409',
);
const RetrySchedule = List(['string'], "Waits between a delivery's attempts, in place of the operator's.", '5s,2m,1h');
const Timeout = Type.String({
  maxLength: 20,
  description: "The deadline for one attempt, up to the operator's limit.",
  examples: ['20s'],
});

const Text = (description: string) => Type.Optional(Type.String({ minLength: 1, maxLength: 200, description }));
const schemeFields = {
  scheme: Type.Enum([...PRESET_NAMES, 'custom']),
  header: Text("The signature's header. A preset has its own, and takes no other field but `secret`."),
  algorithm: Type.Optional(Type.Enum([...ALGORITHMS], { description: 'Of the HMAC; `sha256` by default.' })),
  encoding: Type.Optional(Type.Enum([...ENCODINGS], { description: 'Of the signature; `hex` by default.' })),
  content: Text('What is signed: text with `{body}` (the default), `{timestamp}` and `{id}`.'),
  value: Text("The header's value: text with `{signature}` (the default), `{timestamp}` and `{id}`."),
  separator: Text('Divides `value`. The part with the signature is repeated for each secret during a rotation.'),
  timestamp_header: Text('A further header for the timestamp.'),
  id_header: Text('A further header for the id.'),
  secret_encoding: Type.Optional(
    Type.Enum(['text', 'base64'], { description: "The key is the secret's `text` (the default), or its bytes." }),
  ),
};
const Signature = Type.Unsafe<NonNullable<KeyChanges['signature']>>(
  Closed(
    {
      ...schemeFields,
      secret: Type.Optional(
        Nullable(
          Type.String({ description: "8 to 256 bytes; the subscription's by default. Kept while `scheme` stays." }),
        ),
      ),
    },
    'A signature of another kind, sent beside that of Standard Webhooks.',
  ),
);
const Signing = Type.Enum(['hmac', 'ed25519'], { description: 'How `webhook-signature` is made; `hmac` by default.' });

const Pem = (description: string) => Type.Optional(Type.String({ maxLength: limits.pem, description }));
const Tls = Closed(
  {
    cert: Pem('A client certificate, with any intermediate ones.'),
    key: Pem('Its private key, without a passphrase.'),
    ca: Pem('Certificates to trust for this subscription alone.'),
  },
  'PEM text, which is never shown again.',
);

export const Template = Type.Unknown({
  description:
    'Any JSON value, sent as the body. `{{payload.a.b}}`, `{{event}}`, `{{id}}` and `{{time}}` are filled in.',
  examples: [{ text: '{{event}}: {{payload.amount}}' }],
});

/** The options that fit a request to a receiver that exists already. */
export const sendingFields = {
  success_codes: Type.Optional(Nullable(SuccessCodes)),
  timeout: Type.Optional(Nullable(Timeout)),
  retry_schedule: Type.Optional(Nullable(RetrySchedule)),
  signature: Type.Optional(Nullable(Signature)),
  signing: Type.Optional(Nullable(Signing)),
  tls: Type.Optional(Nullable(Tls)),
  template: Type.Optional(Template),
};

export const PublicKey = Type.String({ description: 'With `ed25519`, the `whpk_` key that verifies.' });

export const sendingViewFields = {
  success_codes: Nullable(SuccessCodes),
  timeout: Nullable(Timeout),
  retry_schedule: Nullable(RetrySchedule),
  signature: Nullable(
    Type.Object({
      ...schemeFields,
      has_secret: Type.Optional(Type.Boolean({ description: 'True when it has a secret of its own.' })),
    }),
  ),
  signing: Signing,
  public_key: Nullable(PublicKey),
  tls: Nullable(Type.Object({ subject: Nullable(Type.String()), expires_at: Nullable(Time), has_ca: Type.Boolean() })),
  template: Template,
};

export function sendingView({ options, callback }: Configuration): Static<TObject<typeof sendingViewFields>> {
  const { signature, privateKey, tls } = callback;
  return {
    success_codes: options.success_codes ?? null,
    timeout: options.timeout ?? null,
    retry_schedule: options.retry_schedule ?? null,
    signature: signature ? { ...signature.choice, ...(signature.secret ? { has_secret: true } : {}) } : null,
    signing: privateKey ? 'ed25519' : 'hmac',
    public_key: privateKey ? publicKeyOf(privateKey) : null,
    tls: tls ? { subject: tls.subject ?? null, expires_at: isoTimeOrNull(tls.expiresAt), has_ca: 'ca' in tls } : null,
    template: JSON.parse(options.template ?? 'null'),
  };
}
