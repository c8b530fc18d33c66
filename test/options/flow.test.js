import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { acceptedIds, gate, passMarker, startSubscriber } from '../support/subscriber.js';

const hooklane = await startProcesses(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h', WEBHOOK_TIMEOUT: '2m' } });
t.jobs = 4;

/** A subscription with two requests in flight, which wait for `open`, and 18 more events behind them. */
async function startServed(t, options) {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 2, ...options });
  const ids = await subscriber.triggerMany(20);
  await subscriber.receiver.received(2);
  return { ...subscriber, ids, open };
}

/** A change reaches the worker that serves the lane a moment after it is answered. */
async function change(t, subscriber, changes) {
  await subscriber.patch(changes);
  await passMarker(t, hooklane);
}

/** Requests that came sooner after `since` than the rate allows. A busy machine can only make them later. */
const tooEarly = (requests, since, perSecond) =>
  requests.filter(({ time }, i) => time < since + (i * 1000) / perSecond - 10);

for (const [concurrency, expected] of [
  [undefined, 16],
  [3, 3],
  [40, 40],
]) {
  t.test(
    `concurrency ${concurrency ?? 'by default'}: ${expected} requests are in flight, and never more`,
    async (t) => {
      const { respond, open } = gate();
      const subscriber = await startSubscriber(t, hooklane, {
        concurrency,
        respond: () => respond().then((status) => sleep(5, status)),
      });
      const ids = [];
      for (let i = 0; i < 5; i++) ids.push(...(await subscriber.triggerMany(30)));
      await subscriber.receiver.received(expected);
      await passMarker(t, hooklane);
      open();
      await subscriber.drained();
      t.equal(subscriber.receiver.mostInFlight, expected);
      t.same(subscriber.receiver.ids().sort(), ids);
    },
  );
}

t.test('rate_limit holds for a backlog that takes several turns', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { rate_limit: 20, concurrency: 4 });
  await subscriber.triggerMany(55);
  const requests = await subscriber.receiver.received(55);
  // Only the first window can have been sent before the first arrival.
  t.same(tooEarly(requests.slice(4), requests[0].time, 20), []);
});

t.test('rate_limit holds for events that come one by one, and counts a batch as one request', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { rate_limit: 2, batch_size: 50 });
  const since = Date.now();
  for (const count of [1, 2, 3, 4]) {
    await subscriber.triggerMany(50);
    await subscriber.receiver.received(count);
  }
  t.same(tooEarly(subscriber.receiver.requests, since, 2), []);
});

for (const when of ['waits', 'is being served']) {
  t.test(`raising rate_limit ends the old limit's wait when the lane ${when}; other changes do not`, async (t) => {
    const { respond, open } = gate();
    const filter = { rate_limit: { $exists: false } };
    const subscriber = await startSubscriber(t, hooklane, { rate_limit: 0.001, filter, respond });
    await subscriber.triggerMany(5);
    await subscriber.receiver.received(1);
    if (when === 'waits') await Promise.all([open(), subscriber.attempts(1)]);
    await change(t, subscriber, { description: 'not "rate_limit":1' });
    t.equal(subscriber.receiver.requests.length, 1);

    await subscriber.patch({ rate_limit: 1000 });
    t.equal((await subscriber.receiver.received(5)).length, 5);
    open();
  });
}

t.test('a new URL takes the backlog, and what then fails at the old one, without counting it', async (t) => {
  const subscriber = await startServed(t);
  const moved = await startReceiver(t);
  // The request in the added slot shows that the worker which serves the lane knows of the change.
  await subscriber.patch({ url: moved.url, concurrency: 3 });
  await moved.received(1);
  subscriber.open(410);
  t.match(await subscriber.drained(), { is_active: true, failure_count: 0 });
  t.same(moved.ids().sort(), subscriber.ids);
  t.equal(subscriber.receiver.requests.length, 2);
});

t.test('new credentials, format and batch size hold for all that was not yet sent', async (t) => {
  const subscriber = await startServed(t);
  await change(t, subscriber, { auth: { type: 'bearer', token: 'new' }, format: 'cloudevents', batch_size: 9 });
  subscriber.open();
  await subscriber.drained();
  const later = subscriber.receiver.requests.slice(2);
  const headers = { authorization: 'Bearer new', 'content-type': 'application/cloudevents-batch+json' };
  t.has(later, [{ headers }, { headers }]);
  t.same(acceptedIds(subscriber.receiver).sort(), subscriber.ids);
});

t.test('a higher concurrency opens more slots at once', async (t) => {
  const subscriber = await startServed(t);
  await subscriber.patch({ concurrency: 5 });
  await subscriber.receiver.received(5);
  subscriber.open();
  await subscriber.drained();
  t.equal(subscriber.receiver.mostInFlight, 5);
});

t.test('switching ordered on sends the rest in order, one at a time', async (t) => {
  const subscriber = await startServed(t);
  const { receiver } = subscriber;
  await change(t, subscriber, { ordered: true });
  receiver.respond = () => sleep(2, 200);
  receiver.mostInFlight = 0;
  subscriber.open();
  await subscriber.drained();
  t.same(receiver.ids().slice(2), subscriber.ids.slice(2));
  t.equal(receiver.mostInFlight, 1);
});

t.test('switching off lets the requests in flight finish, and keeps the rest', async (t) => {
  const subscriber = await startServed(t);
  await change(t, subscriber, { is_active: false });
  subscriber.open();
  await subscriber.attempts(2);
  await passMarker(t, hooklane);
  t.equal(subscriber.receiver.requests.length, 2);

  await subscriber.patch({ is_active: true });
  await subscriber.drained();
  t.same(subscriber.receiver.ids().sort(), subscriber.ids);
});

t.test('a delivery that is skipped while its lane is being served is not sent', async (t) => {
  const subscriber = await startServed(t);
  await subscriber.skip(subscriber.ids[2]);
  await passMarker(t, hooklane);
  subscriber.open();
  await subscriber.drained();
  t.same(subscriber.receiver.ids().sort(), subscriber.ids.toSpliced(2, 1));
});

t.test('many changes under load lose nothing and repeat nothing', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => sleep(2, 200) });
  const ids = [];
  for (let i = 0; i < 12; i++) {
    ids.push(...(await subscriber.triggerMany(50)));
    await subscriber.patch({ concurrency: 1 + ((i * 7) % 20), batch_size: 1 + (i % 3), ordered: i % 4 === 0 });
  }
  await subscriber.receiver.received(1, ({ body }) => body.includes(ids.at(-1)));
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver).sort(), ids);
});

t.test('deleting a subscription that is being served ends its deliveries, and leaves no key', async (t) => {
  const { account, path, subscription, receiver, open } = await startServed(t);
  await expectStatus(204, account.delete(path));
  await passMarker(t, hooklane);
  open(500);
  await passMarker(t, hooklane);
  t.equal(receiver.requests.length, 2);
  t.same(await hooklane.redis.client.keys(`*${subscription.id}*`), []);
});
