import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { acceptedIds, eventIds, gate, hang, passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_TIMEOUT: '10m' } });
const SHORT = Array(11).fill('20ms');
const chokingWith = (status) => (request) =>
  [request.json()].flat().some(({ payload }) => payload.bad) ? status : 200;
const untilAccepted = (receiver, count) => until(() => acceptedIds(receiver).length >= count);
t.jobs = 4;

async function triggerAll({ event }, payloads) {
  const { body } = await hooklane.producer.post(
    '/trigger/batch',
    payloads.map((payload) => ({ event, payload })),
  );
  return body.data.map(({ id }) => id);
}

t.test('good events flow while the retries of one in five keep failing', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, {
    respond: chokingWith(500),
    retry_schedule: ['20ms', '20ms', '1h'],
  });
  const payloads = Array.from({ length: 200 }, (_, n) => ({ bad: n % 5 === 0 }));
  for (const round of [1, 2, 3]) {
    await triggerAll(subscriber, payloads);
    await untilAccepted(subscriber.receiver, round * 160);
    await subscriber.receiver.received(round * 120, ({ status }) => status === 500);
    t.has(await subscriber.state(), { is_active: true, paused_until: null });
  }
});

for (const [name, options] of Object.entries({ default: {}, short: { retry_schedule: Array(11).fill('500ms') } })) {
  t.test(`five good events behind 200 bad ones arrive, on the ${name} schedule`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { respond: chokingWith(500), ...options });
    const ids = await triggerAll(subscriber, [...Array(200).fill({ bad: true }), ...Array(5).fill({})]);
    await untilAccepted(subscriber.receiver, 5);
    t.same(acceptedIds(subscriber.receiver).sort(), ids.slice(200));
    t.has(await subscriber.state(), { is_active: true });
  });
}

t.test('a new event does not wait for the next probe', async (t) => {
  // Probes are 40 s apart, which is longer than this test waits.
  const subscriber = await startSubscriber(t, hooklane, {
    respond: chokingWith(500),
    retry_schedule: ['40s'],
    concurrency: 1,
  });
  await triggerAll(subscriber, Array(20).fill({ bad: true }));
  await subscriber.until(({ paused_until }) => paused_until);
  const id = await subscriber.trigger({});
  await untilAccepted(subscriber.receiver, 1);
  t.same(acceptedIds(subscriber.receiver), [id]);
});

t.test('nor does one that the lane had read ahead and gave back', async (t) => {
  const options = { respond: chokingWith(500), retry_schedule: ['40s'], concurrency: 1 };
  const subscriber = await startSubscriber(t, hooklane, options);
  const ids = await subscriber.withBacklog(() => triggerAll(subscriber, [{}, ...Array(20).fill({ bad: true }), {}]));
  await untilAccepted(subscriber.receiver, 2);
  t.same(acceptedIds(subscriber.receiver), [ids[0], ids.at(-1)]);
});

t.test('retries that hang leave half of the window to new events', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, {
    respond: chokingWith(422),
    retry_schedule: ['1h'],
    concurrency: 4,
  });
  const { receiver } = subscriber;
  await triggerAll(subscriber, Array(10).fill({ bad: true }));
  await subscriber.attempts(10);
  receiver.respond = (request) => (request.json().payload.bad ? hang() : 200);
  await subscriber.patch({ is_active: true });
  await receiver.received(12);
  await subscriber.triggerMany(20);
  await untilAccepted(receiver, 20);
  t.equal(receiver.requests.length, 32);
});

t.test('an event that is always rejected fails, counts once, and the next is delivered', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: chokingWith(422), retry_schedule: SHORT });
  await subscriber.trigger({ bad: true });
  t.has(await subscriber.until(({ failed_count }) => failed_count === 1), { is_active: true, failure_count: 1 });
  const id = await subscriber.trigger({});
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver), [id]);
});

for (const ordered of [false, true]) {
  t.test(`a batch that is too large is split${ordered ? ', in order' : ''}`, async (t) => {
    const respond = ({ body }) => (body.length > 100_000 ? 413 : 200);
    const subscriber = await startSubscriber(t, hooklane, { respond, batch_size: 100, ordered, concurrency: 1 });
    const ids = await subscriber.withBacklog(() => triggerAll(subscriber, Array(4).fill('x'.repeat(30_000))));
    t.has(await subscriber.drained(), { failure_count: 0 });
    t.same(subscriber.receiver.requests.map(eventIds), [ids, ids.slice(0, 2), ids.slice(2)]);
  });
}

t.test('a rejected batch is split until the event at fault stands alone', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, {
    respond: chokingWith(400),
    batch_size: 50,
    retry_schedule: ['20ms'],
  });
  const payloads = Array.from({ length: 50 }, (_, n) => ({ bad: n === 17 }));
  const ids = await subscriber.withBacklog(() => triggerAll(subscriber, payloads));
  await subscriber.until(({ failed_count, backlog }) => failed_count === 1 && backlog === 0);
  t.same(acceptedIds(subscriber.receiver).sort(), ids.toSpliced(17, 1));
});

t.test('pressing Retry on each of twelve deliveries counts for nothing', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 503, retry_schedule: ['1h', '1h'] });
  const ids = await subscriber.triggerMany(12);
  await subscriber.attempts(12);
  for (const [i, id] of ids.entries()) {
    await subscriber.retry(id);
    await subscriber.attempts(13 + i);
  }
  t.has(await subscriber.state(), { is_active: true, failure_count: 1 });
  t.same(subscriber.receiver.ids().slice(12), ids);
});

t.test('an ordered lane that has reached a long step tries its head again within a minute', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, {
    respond: () => 503,
    ordered: true,
    retry_schedule: ['20ms', '2h'],
  });
  await subscriber.triggerMany(3);
  await subscriber.attempts(2);
  const [head] = await subscriber.deliveries('retrying');
  t.ok(Date.parse(head.next_attempt_at) <= Date.now() + 60_000);
});

t.test('an endpoint that always answers 404 is probed, not hammered', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 404, retry_schedule: ['1h'] });
  await subscriber.triggerMany(1000);
  await subscriber.until(({ paused_until }) => paused_until);
  await passMarker(t, hooklane);
  t.ok(subscriber.receiver.requests.length <= 20 + 16);
});

t.test('an event that is replayed before its success is on record is sent again', async (t) => {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond });
  const id = await subscriber.trigger();
  await subscriber.receiver.received(1);
  await subscriber.replay({ event_ids: [id] });
  open();
  await subscriber.receiver.received(2);
  t.has(await subscriber.drained(), { backlog: 0 });
  t.same(subscriber.receiver.ids(), [id, id]);
});
