import fc from 'fast-check';
import { Webhook } from 'standardwebhooks';
import t from 'tap';
import { parseCallbackUrl } from '../../dist/src/domain/callback-url.js';
import { applyChanges, newConfiguration } from '../../dist/src/domain/configuration.js';
import { retryAfterMs } from '../../dist/src/domain/headers.js';
import { limits } from '../../dist/src/domain/limits.js';
import { batchMessage, mostBytesInBatch, singleMessage, toOutgoing } from '../../dist/src/domain/message.js';
import { newSecret } from '../../dist/src/domain/signature.js';
import { Signer } from '../../dist/src/domain/signer.js';

const DAY = 86_400_000;
const created = newConfiguration({ url: 'https://a.test/' });

t.test('a callback URL must be one full http or https URL within the limit', async (t) => {
  const tooLong = `https://a.test/${'é'.repeat(limits.url / 2)}`;
  for (const text of ['', 'a.test/hook', 'ftp://a.test', 'http:a.test', 'http://', 'http://a.test\nb.test', tooLong]) {
    t.throws(() => parseCallbackUrl(text, 'url'), { status: 400, message: /^url / });
  }
});

t.test('credentials in a URL are decoded, and a stray percent sign is taken as typed', async (t) => {
  t.same(parseCallbackUrl('HTTPS://z%C3%B6e:100%@A.test:443', 'url'), {
    url: 'https://a.test/',
    credentials: { type: 'basic', username: 'zöe', password: '100%' },
  });
});

t.test('two sources for the Authorization header are refused', async (t) => {
  const auth = { type: 'bearer', token: 't' };
  t.throws(() => applyChanges(created, { url: 'https://u:p@a.test', auth }, 0), /Keep one/);
  const withHeader = applyChanges(created, { headers: { Authorization: 'Token t' } }, 0);
  t.throws(() => applyChanges(withHeader, { auth }, 0), /Keep one/);
});

t.test('a change keeps what it does not name, and null restores a default', async (t) => {
  const changed = applyChanges(created, { concurrency: 2, format: 'raw' }, 0);
  t.same(applyChanges(changed, { concurrency: null }, 0), {
    ...created,
    options: { ...created.options, format: 'raw' },
  });
});

t.test('a retired secret is kept for a day from its own rotation, and ten at most', async (t) => {
  const once = applyChanges(created, { secret: newSecret() }, 0);
  const retired = [{ secret: created.callback.secret, until: DAY }];
  t.same(applyChanges(once, { description: 'later' }, DAY - 1).callback.retired, retired);
  t.same(applyChanges(once, {}, DAY).callback.retired, []);

  let often = once;
  for (let i = 0; i < 12; i++) often = applyChanges(often, { secret: newSecret() }, i);
  t.equal(often.callback.retired.length, 10);
});

t.test('Retry-After is read in seconds and in all three forms of date, up to an hour', async (t) => {
  const waitOf = (header) => retryAfterMs(header, Date.UTC(2026, 0, 5, 10));
  const dates = ['Mon, 05 Jan 2026 10:02:00 GMT', 'Monday, 05-Jan-26 10:02:00 GMT', 'Mon Jan  5 10:02:00 2026'];
  t.same(['120', ' 120 ', ...dates].map(waitOf), Array(5).fill(120_000));
  t.same(['0.5', '9'.repeat(400)].map(waitOf), [500, 3_600_000]);
  t.same([undefined, '', '0', '-5', 'soon', 'Mon, 05 Jan 2026 09:00:00 GMT'].map(waitOf), Array(6).fill(0));
});

t.test('the size that a batch is cut by is never less than its body, in any format', async (t) => {
  const traceparent = `00-${'1'.repeat(32)}-${'1'.repeat(16)}-01`;
  const event = toOutgoing(
    { id: 'evt_1', position: 1e15, type: 'a', payload: Buffer.from('1'), traceparent },
    'hooklane',
  );
  for (const format of ['envelope', 'raw', 'cloudevents']) {
    t.ok(batchMessage([event], { format }).body.length <= mostBytesInBatch(event), format);
  }
});

function eventOf(payload, fields) {
  return toOutgoing({ id: 'evt_1', position: 0, type: 'a"b', payload: Buffer.from(payload), ...fields }, 'hooklane');
}

function rendered(template, payload) {
  return singleMessage(eventOf(payload), applyChanges(created, { template }, 0).options).body.toString();
}

t.test('a template fills in text, and a lone placeholder is the value byte for byte', async (t) => {
  const payload =
    '{"n": 9007199254740993, "o": {"2": 1.10, "1": "\\u00e9"}, "l": [null, {"k": "{{id}}"}], "d": 1, "d": 2}';
  const cases = [
    ['{{payload}}', payload],
    [
      ['{{payload.n}}', '{{ payload.o }}', '{{payload.o.1}}'],
      '[9007199254740993,{"2": 1.10, "1": "\\u00e9"},"\\u00e9"]',
    ],
    ['{{payload.n}} {{payload.l.0}} {{payload.l.1}}', '"9007199254740993 null {\\"k\\": \\"{{id}}\\"}"'],
    [{ '{{event}}': '{{id}} {{time}}', d: '{{payload.d}}' }, '{"a\\"b":"evt_1 1970-01-01T00:00:00.000Z","d":2}'],
    [
      ['{{payload.x.y}}', '<{{payload.n.y}}>', '{{payload.constructor}}', '{{payload.l.length}}'],
      '[null,"<>",null,null]',
    ],
    ['{{DATE({{time}}, SHORT)}} {{ "', '"{{DATE(1970-01-01T00:00:00.000Z, SHORT)}} {{ \\""'],
    [false, 'false'],
  ];
  for (const [template, body] of cases) t.equal(rendered(template, payload), body);
});

t.test("no payload can break out of a template's strings", async (t) => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('"', '\\', '","x":"', '$&', '{{id}}', '\ud83d'));
  const property = fc.property(fc.oneof(text, fc.jsonValue({ maxDepth: 2 })), (value) => {
    const json = JSON.stringify(value);
    const output = JSON.parse(rendered({ text: '"{{payload.v}}\\', value: '{{payload.v}}' }, `{"v":${json}}`));
    const expected = { text: `"${typeof value === 'string' ? value : json}\\`, value };
    return JSON.stringify(output) === JSON.stringify(expected);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 14, numRuns: 300 }));
});

t.test('a text event is sent as its text in the raw format, and as a JSON string elsewhere', async (t) => {
  const event = eventOf('"a=1\\n\\u00e9"', { isText: true });
  t.equal(`${singleMessage(event, { format: 'raw' }).body}`, 'a=1\né');
  t.equal(JSON.parse(singleMessage(event, { format: 'envelope' }).body).payload, 'a=1\né');
  t.same(JSON.parse(batchMessage([event], { format: 'raw' }).body), ['a=1\né']);
});

t.test("an id's prefix is sent and signed in both sets of headers, and outlasts a change", async (t) => {
  const made = newConfiguration({ url: 'https://a.test', idPrefix: 'msg', signature: { scheme: 'svix' } });
  const { callback } = applyChanges(made, { description: 'changed' }, 0);
  const headers = new Signer(callback).headers('evt_1', Buffer.from('{}'), 1000);
  const signature = new Webhook(callback.secret).sign('msg_1', new Date(1000), '{}');
  const standard = ['webhook-id', 'msg_1', 'webhook-timestamp', '1', 'webhook-signature', signature];
  t.same(headers, [...standard, 'svix-signature', signature, 'svix-id', 'msg_1', 'svix-timestamp', '1']);
});
