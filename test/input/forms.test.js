import { createHash } from 'node:crypto';
import { deflateSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { countEvents, read, refused, refusedField } from '../support/api-answers.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';

const hooklane = await startInProcess(t, { roles: ['api'] });
const { producer } = hooklane;

const PAYLOAD = '{"name":"Zoë €","q":"a+b%20c&d=e","id":9007199254740993,"p":1.10}';
const MD5 = createHash('md5').update(PAYLOAD).digest('hex');
const EVENT = `{"event":"form","payload":${PAYLOAD}}`;
const BOM = '\ufeff';

const typed = (type) => ({ 'content-type': type });
const utf16le = (text) => Buffer.from(text, 'utf16le');
const windows1252 = (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1');

/** Each gives the bytes and the headers with which some tool sends the text. */
const FORMS = {
  'no content type': (text) => [Buffer.from(text)],
  'curl -d': (text) => [text, typed('application/x-www-form-urlencoded')],
  'text/plain': (text) => [text, typed('text/plain')],
  'application/x-ndjson': (text) => [text, typed('application/x-ndjson')],
  'a quoted charset': (text) => [text, typed('Application/JSON;Charset="UTF-8"')],
  'a byte-order mark': (text) => [Buffer.from(BOM + text)],
  'a byte-order mark against the charset': (text) => [Buffer.from(BOM + text), typed('text/plain; charset=latin1')],
  'UTF-16 from PowerShell': (text) => [utf16le(`${BOM}${text}\r\n`), typed('application/json')],
  'UTF-16BE': (text) => [utf16le(BOM + text).swap16()],
  'UTF-16 without a mark': (text) => [utf16le(text)],
  'a declared code page': (text) => [windows1252(text), typed('application/json; charset=windows-1252')],
  'CRLF and blank lines': (text) => [`\r\n${text.replaceAll('\n', '\r\n \r\n')}\r\n\r\n`],
  gzip: (text) => [gzipSync(text), { 'content-encoding': 'GZIP' }],
  'gzip without its header': (text) => [gzipSync(text)],
  'gzip of UTF-16': (text) => [gzipSync(utf16le(BOM + text)), { 'content-encoding': 'gzip' }],
  deflate: (text) => [deflateSync(text), { 'content-encoding': 'deflate' }],
};

for (const [name, form] of Object.entries(FORMS)) {
  t.test(`${name}: read as the clean request`, async (t) => {
    const single = await expectStatus(202, producer.post('/trigger', ...form(EVENT)));
    const { data } = await expectStatus(202, producer.post('/trigger/batch', ...form(`${EVENT}\n${EVENT}`)));
    t.same(
      [single, ...data].map(({ md5 }) => md5),
      [MD5, MD5, MD5],
    );
    const userId = `Zoë € ${name}`;
    const created = await hooklane.registrar.post('/account', ...form(JSON.stringify({ user_id: userId })));
    t.equal(created.body.user_id, userId);
  });
}

t.test('joined files of JSON Lines, each with its byte-order mark, are one batch', async (t) => {
  const { data } = await expectStatus(
    202,
    producer.post('/trigger/batch', Buffer.from(`${BOM}${EVENT}\r\n`.repeat(2))),
  );
  t.match(data, [{ md5: MD5 }, { md5: MD5 }]);
});

t.test('bytes that are not valid in their encoding are refused, never replaced', async (t) => {
  const before = await countEvents(hooklane);
  for (const [bytes, headers, detail] of [
    [windows1252(`\n${EVENT}\n`), typed('application/json'), /not valid UTF-8 on line 2.*charset/],
    [Buffer.from(EVENT), typed('text/plain; charset=us-ascii'), /not valid US-ASCII/],
    [utf16le(BOM + EVENT.replace('ë', '\ud800')), {}, /not valid UTF-16LE/],
    [utf16le(BOM + EVENT).subarray(0, -1), {}, /not valid UTF-16LE/],
    [EVENT, typed('application/json; charset=klingon'), /"klingon" is not supported/],
    [EVENT, { 'content-encoding': 'gzip' }, /not valid gzip/],
    [gzipSync(EVENT).subarray(0, -10), { 'content-encoding': 'gzip' }, /not valid gzip/],
    [EVENT, { 'content-encoding': 'compress' }, /"compress" is not supported/],
  ]) {
    await refused(t, producer.post('/trigger', bytes, headers), 400, 'invalid_encoding', detail);
  }
  await refused(t, producer.post('/trigger', EVENT, typed('json')), 400, 'bad_request', /^Content-Type/);
  t.equal(await countEvents(hooklane), before);
});

t.test('broken JSON is refused with its position', async (t) => {
  for (const [body, detail] of [
    ['{"event":"é",\r\n "payload":{"a":1,}}', /a field name in double quotes at line 2, column 19 \(position 34\)/],
    ["{'event':'a'}", /double quotes at line 1, column 2/],
    ['{"event":"a","payload":"C:\\dir"}', /a valid escape .* column 27/],
    ['{"event":"a","payload":NaN}', /a value at line 1, column 24/],
    ['event=a&payload=1', /an object that starts with \{ at line 1, column 1/],
    [`${EVENT}\n${EVENT}`, /the end of the body at line 2/],
    [`[${EVENT}]`, /not an array/],
    [JSON.stringify(EVENT), /encoded twice/],
  ]) {
    await refused(t, producer.post('/trigger', body), 400, 'invalid_json', detail);
  }
  const lines = `${EVENT}\r\n\r\n{"event":"a","payload":tru}\r\n`;
  await refused(t, producer.post('/trigger/batch', lines), 400, 'invalid_json', /^Item \[1\].* line 3, column 24/);
});

t.test('small liberties are accepted', async (t) => {
  for (const authorization of [`bearer ${TOKENS.trigger}`, `BEARER  ${TOKENS.trigger}`]) {
    const { body } = await producer.post('/trigger', { event: ' spaced\n', payload: 1 }, { authorization });
    t.equal(body.event, 'spaced');
  }

  const created = await expectStatus(201, hooklane.registrar.post('/account', '{"user_id": 9007199254740993}'));
  t.equal(created.user_id, '9007199254740993', 'a numeric user_id keeps its digits');
  const account = hooklane.as(created.token);
  const { id } = await expectStatus(
    202,
    producer.post('/trigger', '{"event":"a","payload":1,"accounts":[9007199254740993]}'),
  );
  t.equal((await read(account, `/events/${id}`)).id, id);

  const subscription = await expectStatus(201, account.post('/subscribe', { event: ' a ', url: `${hooklane.url}/\n` }));
  t.hasStrict(subscription, { event: 'a', url: `${hooklane.url}/` });
  t.equal((await account.post(`/subscriptions/${subscription.id}/secret`, '', typed('application/json'))).status, 200);
  t.equal(
    (await account.delete(`/subscriptions/${subscription.id}`, undefined, typed('application/json'))).status,
    204,
  );
});

t.test('a misspelt field is named, with the nearest or else all that there are', async (t) => {
  for (const [body, detail] of [
    [{ event: 'a', paylod: 1 }, 'paylod is not a known field. Did you mean "payload"? payload is required.'],
    [{ Event: 'a', payload: 1 }, 'Event is not a known field. Did you mean "event"? event is required.'],
    [
      { event: 'a', payload: 1, data: 1 },
      'data is not a known field. The fields are event, payload, accounts, broadcast, channels.',
    ],
  ]) {
    await refusedField(t, producer.post('/trigger', body), detail);
  }
});
