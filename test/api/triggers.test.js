import { createHash } from 'node:crypto';
import t from 'tap';
import { countEvents, idsOf, read, refused, refusedField } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess, startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startProcesses(t);
const { producer, admin, redis } = hooklane;
const apiWith = (t, env) => startInProcess(t, { roles: ['api'], redis, env });
const second = await apiWith(t);

const keyed = (key) => ({ 'idempotency-key': key });
const race = (apis, send) => Promise.all(Array.from({ length: 10 }, (_, i) => send(apis[i % apis.length].producer)));

function oneIsFirst(t, answers) {
  t.same(answers.map(({ status }) => status).sort(), [...Array(9).fill(200), 202]);
  t.equal(new Set(answers.map(({ body }) => body.id)).size, 1);
}

t.test('any JSON value is a payload, stored with its own bytes and their md5', async (t) => {
  const payloads = ['null', 'false', '0', '""', '[ ]', '{"b":1,"2":1,"id":9007199254740993,"p":1.10,"s":"é😀","b":2}'];
  for (const payload of payloads) {
    const receipt = await expectStatus(202, producer.post('/trigger', `{"payload": ${payload} ,"event":"any"}`));
    t.hasStrict(receipt, { event: 'any', duplicate: false, md5: createHash('md5').update(payload).digest('hex') });
    const stored = await admin.get(`/events/${receipt.id}`);
    t.ok(stored.text.endsWith(`"payload":${payload}}`), payload);
    t.hasStrict(stored.body, { time: receipt.time, md5: receipt.md5 });
  }
});

t.test('a bad trigger names its field and stores nothing', async (t) => {
  const before = await countEvents(hooklane);
  for (const [body, detail] of [
    [undefined, /^event is required/],
    [{ event: 'a' }, /^payload is required/],
    [{ event: '', payload: 1 }, /^event must not be empty/],
    [{ event: 'a b', payload: 1 }, /^event must be a name/],
    [{ event: 'a.*', payload: 1 }, /^event must be a name/],
    [{ event: 'hooklane.subscription.deactivated', payload: 1 }, /^event cannot start with "hooklane."/],
    [{ event: 'a', payload: 1, accounts: 'acme' }, /^accounts must be an array/],
    [{ event: 'a', payload: 1, accounts: null }, /^accounts must be an array/],
    [{ event: 'a', payload: 1, accounts: ['acme', null] }, /^accounts\[1\] must be a string/],
    [{ event: 'a', payload: 1, account: ['acme'] }, /^account is not a known field. Did you mean "accounts"/],
    ['{"event":"a","event":"b","payload":1}', /^event is given twice/],
    ['{"event":"a","payload":1,"__proto__":{}}', /^__proto__ is not a known field/],
  ]) {
    await refusedField(t, producer.post('/trigger', body), detail);
  }
  const longKey = producer.post('/trigger', { event: 'a', payload: 1 }, keyed('k'.repeat(256)));
  await refusedField(t, longKey, /^Idempotency-Key is over the limit of 255/);
  t.equal(await countEvents(hooklane), before);
});

t.test('an Idempotency-Key makes a repeat a duplicate for a day, and other content a conflict', async (t) => {
  const body = { event: 'keyed', payload: { a: 1 }, accounts: ['a', 'b'] };
  const key = keyed('k'.repeat(255));
  const first = await expectStatus(202, producer.post('/trigger', body, key));
  const repeat = second.producer.post('/trigger', { ...body, accounts: ['b', 'a'] }, key);
  t.strictSame(await expectStatus(200, repeat), { ...first, duplicate: true });
  for (const other of [{ payload: { a: 2 } }, { event: 'other' }, { accounts: undefined }]) {
    const call = producer.post('/trigger', { ...body, ...other }, key);
    await refused(t, call, 409, 'idempotency_conflict', /^Idempotency-Key/);
  }
  const [stored] = await redis.client.keys('*:idempotency:*');
  t.equal(Math.round((await redis.client.ttl(stored)) / 3600), 24);
  t.not((await expectStatus(202, producer.post('/trigger', body))).id, first.id, 'the md5 window is off by default');
});

t.test('ten triggers with one key, racing through two APIs, are delivered once', async (t) => {
  const receiver = await startReceiver(t);
  await (await hooklane.account()).subscribe('raced', receiver.url, { ordered: true });
  const answers = await race([hooklane, second], (client) =>
    client.post('/trigger', { event: 'raced', payload: 1 }, keyed('raced')),
  );
  oneIsFirst(t, answers);
  const marker = await hooklane.trigger('raced');
  await receiver.received(2);
  t.same(receiver.ids(), [answers[0].body.id, marker.id]);
});

t.test('within the md5 window the same type, audience and payload are a duplicate', async (t) => {
  const env = { WEBHOOK_DEDUP_WINDOW: '1h' };
  const apis = [await apiWith(t, env), await apiWith(t, env)];
  const body = { event: 'windowed', payload: { a: 1 } };
  oneIsFirst(t, await race(apis, (client) => client.post('/trigger', body)));

  const send = async (other, headers) =>
    (await apis[0].producer.post('/trigger', { ...body, ...other }, headers)).status;
  for (const other of [{ payload: { a: 2 } }, { event: 'other' }, { accounts: ['a'] }, { accounts: [] }]) {
    t.equal(await send(other), 202, JSON.stringify(other));
  }
  t.equal(await send({}, keyed('overrules the window')), 202);
});

t.test('repeats do not prolong the md5 window', async (t) => {
  const brief = await apiWith(t, { WEBHOOK_DEDUP_WINDOW: '400ms' });
  const first = await brief.trigger('brief');
  const again = await until(() => brief.trigger('brief'));
  t.ok(Date.parse(again.time) - Date.parse(first.time) >= 400);
});

t.test('an audience limits who is sent an event', async (t) => {
  const receiver = await startReceiver(t);
  const [inside, outside] = [await hooklane.account({ user_id: 42 }), await hooklane.account()];
  await inside.subscribe('addressed', `${receiver.url}/inside`, { ordered: true });
  const { id } = await outside.subscribe('addressed', `${receiver.url}/outside`, { ordered: true });
  const one = await hooklane.trigger('addressed', {}, { accounts: [42, 'nobody'] });
  await hooklane.trigger('addressed', {}, { accounts: [] });
  const all = await hooklane.trigger('addressed');

  await receiver.received(2, (request) => request.id === all.id);
  const sentTo = (path) => idsOf(receiver.requests.filter((request) => request.path === path));
  t.same(sentTo('/inside'), [one.id, all.id]);
  t.same(sentTo('/outside'), [all.id]);
  t.same((await read(outside, `/subscriptions/${id}/attempts?event_id=${one.id}`)).data, []);
});

t.test('a batch is stored in order, as an array or as JSON Lines', async (t) => {
  const items = [1, 2, 3].map((n) => ({ event: `batch.${n}`, payload: n }));
  const fromArray = await expectStatus(202, producer.post('/trigger/batch', items));
  const lines = items.map((item) => JSON.stringify(item)).join('\n');
  const fromLines = await expectStatus(202, producer.post('/trigger/batch', lines));
  const { data } = await read(admin, '/events?event=batch.*');
  t.same(idsOf(data), idsOf([...fromArray.data, ...fromLines.data]));
  t.match(data, [...items, ...items]);
});

t.test('one bad item is named, and keeps the whole batch out', async (t) => {
  await producer.post('/trigger', { event: 'a', payload: 'first' }, keyed('used'));
  const before = await countEvents(hooklane);
  const good = '{"event":"a","payload":1,"idempotency_key":"unused"}';
  for (const [bad, status, code, detail] of [
    ['{"event":"a"}', 400, 'invalid_field', 'payload is required'],
    ['{"event":"a","payload":1,"acounts":[]}', 400, 'invalid_field', 'acounts is not a known field'],
    ['{"event":"hooklane.a","payload":1}', 400, 'invalid_field', 'event cannot start'],
    ['{"event":"a","payload":1', 400, 'invalid_json', 'The body is not valid JSON'],
    [`{"event":"a","payload":"${'x'.repeat(2 ** 20)}"}`, 413, 'body_too_large', '.*WEBHOOK_MAX_BODY'],
    ['{"event":"a","payload":1,"idempotency_key":"used"}', 409, 'idempotency_conflict', 'idempotency_key'],
    ['{"event":"a","payload":2,"idempotency_key":"unused"}', 409, 'idempotency_conflict', 'idempotency_key'],
  ]) {
    for (const body of [`${good}\n\n${bad}\n${good}`, `[\n${good},\n${bad},\n${good}]`]) {
      await refused(
        t,
        producer.post('/trigger/batch', body),
        status,
        code,
        new RegExp(`^Item \\[1\\], line 3: ${detail}`),
      );
    }
  }
  for (const empty of [[], '', '\n', undefined]) {
    await refusedField(t, producer.post('/trigger/batch', empty), /^The body must not be empty/);
  }
  t.equal(await countEvents(hooklane), before);
  t.match((await producer.post('/trigger/batch', good)).body, { data: [{ duplicate: false }] }, 'no key was used up');
});

t.test('keys make the items of a batch duplicates', async (t) => {
  const item = (key) => ({ event: 'item', payload: 1, idempotency_key: key });
  const asHeader = Buffer.from('clé').toString('latin1');
  const single = await expectStatus(202, producer.post('/trigger', item(), keyed(asHeader)));
  const { data } = await expectStatus(202, producer.post('/trigger/batch', [item('clé'), item(7), item('7'), item()]));
  t.same(
    data.map(({ duplicate }) => duplicate),
    [true, false, true, false],
  );
  t.same([data[0].id, data[2].id], [single.id, data[1].id]);

  const send = () => expectStatus(202, producer.post('/trigger/batch', [item(), item(null)], keyed('whole')));
  const [first, repeat] = [await send(), await send()];
  t.equal(new Set(idsOf(first.data)).size, 2);
  t.same(
    repeat.data,
    first.data.map((receipt) => ({ ...receipt, duplicate: true })),
  );
  for (const other of [[item(), { ...item(), payload: 2 }], [item()], [item(), item(), item()]]) {
    await refused(
      t,
      producer.post('/trigger/batch', other, keyed('whole')),
      409,
      'idempotency_conflict',
      /^Idempotency-Key/,
    );
  }
  await refused(t, producer.post('/trigger', item(), keyed('whole')), 409, 'idempotency_conflict', /^Idempotency-Key/);
});
