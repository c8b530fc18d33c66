import t from 'tap';
import { parseCallbackUrl } from '../../dist/src/domain/callback-url.js';
import { applyChanges, newConfiguration } from '../../dist/src/domain/configuration.js';
import { retryAfterMs } from '../../dist/src/domain/headers.js';
import { limits } from '../../dist/src/domain/limits.js';
import { batchMessage, mostBytesInBatch, toOutgoing } from '../../dist/src/domain/message.js';
import { newSecret } from '../../dist/src/domain/signature.js';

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
