import { HTTP } from 'cloudevents';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { acceptedIds, eventIds, inTurn, startSubscriber } from '../support/subscriber.js';

const env = { WEBHOOK_RETRY_SCHEDULE: '20ms,20ms,20ms,20ms,20ms,20ms', WEBHOOK_SOURCE: 'https://shop.test/billing' };
const hooklane = await startProcesses(t, { env });
const PAYLOAD = '{ "id": 9007199254740993, "p": 1.10, "s": "é😀" }';
const TRACEPARENT = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';

const triggerText = (event, payload, headers) =>
  expectStatus(202, hooklane.producer.post('/trigger', `{"event":"${event}","payload":${payload}}`, headers));
const cloudEventsOf = ({ headers, body }) => HTTP.toEvent({ headers, body: body.toString() });

/** In an ordered subscription, whatever was wrongly let through arrives before the last event does. */
async function idsThrough({ receiver }, lastId) {
  await receiver.received(1, ({ id }) => id === lastId);
  return receiver.ids();
}

t.test('a pattern gets the matching events that are accepted after it was created', async (t) => {
  await hooklane.trigger('invoice.early');
  const subscriber = await startSubscriber(t, hooklane, { event: 'invoice.*', ordered: true });
  const all = await startSubscriber(t, hooklane, { event: '*', ordered: true });
  const ids = [];
  for (const type of ['invoice.paid', 'invoice', 'invoiceXpaid', 'my.invoice.paid', 'invoice.line.added']) {
    ids.push((await hooklane.trigger(type)).id);
  }
  t.same(await idsThrough(subscriber, ids[4]), [ids[0], ids[4]]);
  t.same(await idsThrough(all, ids[4]), ids);
});

t.test('an event with an audience is pushed to those accounts only', async (t) => {
  const one = await startSubscriber(t, hooklane, { ordered: true });
  const other = await startSubscriber(t, hooklane, { ordered: true, event: one.event });
  const triggerFor = async (...accounts) => (await hooklane.trigger(one.event, {}, { accounts })).id;
  const forOne = await triggerFor(one.account.userId);
  await triggerFor('someone-else');
  const forBoth = await triggerFor(one.account.userId, other.account.userId);
  const forAll = await one.trigger();
  t.same(await idsThrough(one, forAll), [forOne, forBoth, forAll]);
  t.same(await idsThrough(other, forAll), [forBoth, forAll]);
});

t.test('filter: only payloads that meet every condition are sent, and a change holds for the next event', async (t) => {
  const filter = { 'repo.private': false, amount: { $gte: 100 } };
  const subscriber = await startSubscriber(t, hooklane, { filter, ordered: true });
  const [open, closed] = [{ private: false }, { private: true }];
  for (const payload of [{ repo: closed, amount: 100 }, { repo: open, amount: 99 }, { amount: 100 }, 'text', null]) {
    await subscriber.trigger(payload);
  }
  const first = await subscriber.trigger({ repo: open, amount: 100 });
  t.same(await idsThrough(subscriber, first), [first]);

  await subscriber.patch({ filter: { $or: [{ amount: { $lt: 10 } }, { kind: { $in: ['gift'] } }] } });
  await subscriber.trigger({ repo: open, amount: 100 });
  const later = [await subscriber.trigger({ amount: 1 }), await subscriber.trigger({ kind: 'gift' })];
  t.same(await idsThrough(subscriber, later[1]), [first, ...later]);
});

t.test('raw: the body is the payload alone, and the type is in a header', async (t) => {
  const { receiver, event, subscription } = await startSubscriber(t, hooklane, { format: 'raw' });
  const { id } = await triggerText(event, PAYLOAD);
  const [request] = await receiver.received(1);
  t.equal(request.body.toString(), PAYLOAD);
  t.has(request.headers, { 'webhook-id': id, 'hooklane-event': event, 'content-type': 'application/json' });
  t.doesNotThrow(() => request.verify(subscription.secret));
});

t.test('raw: a batch is an array of payloads, and equal payloads do not make equal ids', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { format: 'raw', batch_size: 2 });
  await subscriber.withBacklog(() => Promise.all([1, 2, 3, 4].map(() => triggerText(subscriber.event, PAYLOAD))));
  const requests = await subscriber.receiver.received(2);
  for (const { body } of requests) t.equal(body.toString(), `[${PAYLOAD},${PAYLOAD}]`);
  t.not(requests[0].id, requests[1].id);
});

t.test('cloudevents: the cloudevents package reads an event back', async (t) => {
  const { receiver, event: type, subscription } = await startSubscriber(t, hooklane, { format: 'cloudevents' });
  const { id, time } = await triggerText(type, PAYLOAD, { traceparent: TRACEPARENT });
  const [request] = await receiver.received(1);
  const event = cloudEventsOf(request);
  t.ok(event.validate());
  t.has(event, { specversion: '1.0', id, type, time, source: env.WEBHOOK_SOURCE, traceparent: TRACEPARENT });
  t.equal(event.data.s, 'é😀');
  t.ok(request.body.includes(PAYLOAD));
  t.doesNotThrow(() => request.verify(subscription.secret));
});

t.test('cloudevents: the package reads a batch back', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { format: 'cloudevents', batch_size: 10 });
  const ids = await subscriber.triggerMany(3);
  const [request] = await subscriber.receiver.received(1);
  t.equal(request.headers['content-type'], 'application/cloudevents-batch+json');
  t.same(
    cloudEventsOf(request).map((event) => [event.validate(), event.id, event.data]),
    ids.map((id, n) => [true, id, { n }]),
  );
});

t.test('traceparent reaches the delivery and its retry; a malformed one is dropped', async (t) => {
  const { receiver, event } = await startSubscriber(t, hooklane, { respond: inTurn(500, 200), ordered: true });
  await triggerText(event, '1', { traceparent: TRACEPARENT });
  await triggerText(event, '2', { traceparent: 'nonsense' });
  t.same(
    (await receiver.received(3)).map(({ headers }) => headers.traceparent),
    [TRACEPARENT, TRACEPARENT, undefined],
  );
});

t.test('batch_size: a backlog goes in signed arrays of that size, and a lone event does not wait', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { batch_size: 10 });
  const ids = await subscriber.triggerMany(35);
  const batches = (await subscriber.receiver.received(4)).map(({ verify }) => verify(subscriber.subscription.secret));
  t.same(batches.map(({ length }) => length).sort(), [10, 10, 10, 5]);
  t.same(acceptedIds(subscriber.receiver).sort(), ids);

  const id = await subscriber.trigger();
  const lone = (await subscriber.receiver.received(5))[4];
  t.match(lone.json(), [{ id, event: subscriber.event }]);
  t.match((await subscriber.attempts(36)).at(-1), { event_id: id, webhook_id: lone.id });
});

t.test("batch_size: a batch's webhook-id stands for its content, through retries, regrouping and replay", async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { batch_size: 7, respond: inTurn(500, 200, 500, 500, 200) });
  const { receiver } = subscriber;
  const ids = await subscriber.triggerMany(40);
  await subscriber.drained();
  // Which batches fail, and how their retries are grouped, depends on timing. The second replay is sure to be a repeat.
  for (const format of ['envelope', 'envelope', 'cloudevents']) {
    await subscriber.patch({ format });
    await subscriber.replay({ event_ids: ids.slice(0, 3) });
    await subscriber.drained();
  }
  t.equal(acceptedIds(receiver).length, 40 + 3 * 3);

  const distinct = (key) => new Set(receiver.requests.map(key)).size;
  const pairs = distinct(({ id, body }) => `${id} ${body}`);
  t.equal(
    distinct(({ id }) => id),
    pairs,
    'no id has two bodies',
  );
  t.equal(
    distinct(({ body }) => `${body}`),
    pairs,
    'no body has two ids',
  );
  t.ok(pairs < receiver.requests.length, 'some were repeats');
});

for (const ordered of [false, true]) {
  t.test(`batch_size: a batch is cut at a million bytes${ordered ? ', and stays in order' : ''}`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { batch_size: 100, ordered, respond: inTurn(500, 200) });
    const ids = await subscriber.withBacklog(async () => {
      const triggered = [];
      for (const size of [3, 3, 3, 3, 10.1, 0, 3]) triggered.push(await subscriber.trigger('x'.repeat(size * 100_000)));
      return triggered;
    });
    await subscriber.drained();
    const { requests } = subscriber.receiver;
    t.same(
      requests
        .filter(({ body }) => body.length > 1_000_000)
        .flatMap(eventIds)
        .filter((id) => id !== ids[4]),
      [],
    );
    t.ok(requests.some((request) => eventIds(request).length === 3));
    const accepted = acceptedIds(subscriber.receiver);
    t.same(ordered ? accepted : accepted.sort(), ids);
  });
}
