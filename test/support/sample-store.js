import { expectStatus } from './client.js';
import { until } from './wait.js';

export const SAMPLE_PAYLOAD = '{"b":1,"2":1,"id":9007199254740993,"p":1.10,"s":"é😀\\u0000"}';

/** Settings under which `fillStore` leaves a retry waiting and a delivery failed. */
export const SAMPLE_ENV = { WEBHOOK_RETRY_SCHEDULE: '1h', WEBHOOK_RETENTION: 'forever' };

/**
 * Puts some of everything in a store: deliveries that are done, pending, skipped, retrying and failed, a catalogue,
 * an idempotency key and an erased account. Returns what a test needs to find it all again.
 */
export async function fillStore(hooklane, receiver) {
  receiver.respond = ({ path }) => (path === '/down' ? { status: 500, body: 'down for now' } : 200);
  await hooklane.producer.put('/event-types/order.paid', { description: 'Paid', schema: { type: 'object' } });
  const [shop, depot, gone] = [
    await hooklane.account({ user_id: 'shop', user_email: 'ops@shop.test' }),
    await hooklane.account({ user_id: 'dépôt {7}' }),
    await hooklane.account({ user_id: 'former' }),
  ];
  const auth = { type: 'bearer', token: 'callback-token' };
  const healthy = await shop.subscribe('order.*', `${receiver.url}/healthy`, {
    filter: { b: 1 },
    description: 'Orders',
  });
  const paused = await shop.subscribe('*', `${receiver.url}/paused`, {
    ordered: true,
    auth,
    headers: { 'x-key': 'k' },
  });
  const down = await depot.subscribe('order.paid', `${receiver.url}/down`, { retry_schedule: ['1s'] });
  await shop.patch(`/subscriptions/${paused.id}`, { is_active: false });

  const forFormer = await hooklane.trigger('private', {}, { accounts: ['former'] });
  await gone.delete('/account');
  const body = `{"event":"order.paid","payload":${SAMPLE_PAYLOAD}}`;
  const failed = await expectStatus(202, hooklane.producer.post('/trigger', body, { 'idempotency-key': 'first' }));
  await depot.untilSubscription(down, ({ failed_count }) => failed_count === 1);
  await expectStatus(200, depot.patch(`/subscriptions/${down.id}`, { retry_schedule: null }));
  const retrying = await hooklane.trigger('order.paid', { b: 2 });
  const [skipped, ...pending] = await hooklane.triggerMany('note', 4, { accounts: ['shop'] });
  await depot.untilSubscription(down, ({ retrying_count }) => retrying_count === 1);
  await shop.untilSubscription(paused, ({ backlog }) => backlog === 6);
  await expectStatus(200, shop.post(`/subscriptions/${paused.id}/deliveries/${skipped}/skip`));
  await shop.untilSubscription(healthy, ({ backlog, last_success_at }) => backlog === 0 && last_success_at);

  const brief = ({ id, secret, url, event }, { token }) => ({ id, secret, url, event, token });
  return {
    subscriptions: { healthy: brief(healthy, shop), paused: brief(paused, shop), down: brief(down, depot) },
    events: { forFormer: forFormer.id, failed: failed.id, retrying: retrying.id, pending },
  };
}

/** All that the API shows of the sample, for comparing one store with another. */
export async function readStore(hooklane, { subscriptions }) {
  const read = (client, path) => expectStatus(200, client.get(path));
  // A page ends after a second, whatever it holds by then.
  const events = await until(async () => {
    const { body, text } = await hooklane.admin.get('/events');
    return body.has_more === false && text;
  });
  const view = {
    events,
    types: await read(hooklane.admin, '/event-types'),
    accounts: await read(hooklane.admin, '/admin/accounts'),
    failing: (await read(hooklane.admin, '/admin/subscriptions?status=failing')).data.map(({ id }) => id),
    backlog: (await read(hooklane.admin, '/admin/backlog')).backlog,
  };
  for (const [name, { id, token }] of Object.entries(subscriptions)) {
    const get = (path) => read(hooklane.as(token), `/subscriptions/${id}${path}`);
    const deliveries = (await get('/deliveries')).data.map(({ event_id, status, attempts }) => ({
      event_id,
      status,
      attempts,
    }));
    view[name] = {
      subscription: await get(''),
      secret: await get('/secret'),
      attempts: (await get('/attempts')).data,
      deliveries,
    };
  }
  return view;
}

/** Checks that the sample still works: what was owed is delivered, signed with the old secrets, and new events flow. */
export async function checkStoreWorks(t, hooklane, { subscriptions, events }, receiver, startWorker) {
  const { healthy, paused, down } = subscriptions;
  const patch = ({ id, token }, body) => expectStatus(200, hooklane.as(token).patch(`/subscriptions/${id}`, body));
  const at = (path) => (request) => request.path === path;

  const again = await hooklane.as(down.token).post('/subscribe', { event: down.event, url: down.url });
  t.match(again, { status: 200, body: { id: down.id } }, 'the same subscription is found again');
  const repeat = await hooklane.producer.post('/trigger', `{"event":"order.paid","payload":${SAMPLE_PAYLOAD}}`, {
    'idempotency-key': 'first',
  });
  t.match(repeat.body, { id: events.failed, duplicate: true }, 'the idempotency key holds');
  t.equal(
    (await hooklane.producer.post('/trigger', { event: 'order.paid', payload: 1 })).status,
    400,
    'the schema holds',
  );
  const successor = await hooklane.account({ user_id: 'former' });
  t.equal((await successor.get(`/events/${events.forFormer}`)).status, 404, 'the erasure holds');

  await patch(healthy, { url: `${receiver.url}/healthy` });
  await patch(down, { url: `${receiver.url}/back` });
  await patch(paused, { url: `${receiver.url}/paused`, is_active: true });
  await startWorker?.();
  await expectStatus(202, hooklane.as(down.token).post(`/subscriptions/${down.id}/replay`, { status: 'failed' }));
  const fresh = await hooklane.trigger('order.shipped', { b: 1 });

  const ordered = await receiver.received(6, at('/paused'));
  t.same(
    ordered.map(({ id }) => id),
    [events.failed, events.retrying, ...events.pending, fresh.id],
  );
  t.ok(ordered[0].body.toString().endsWith(`"payload":${SAMPLE_PAYLOAD}}`), 'the payload is the same bytes');
  t.match(ordered[0].headers, { authorization: 'Bearer callback-token', 'x-key': 'k' });
  t.doesNotThrow(() => ordered[0].verify(paused.secret));
  t.same((await receiver.received(2, at('/back'))).map(({ id }) => id).sort(), [events.failed, events.retrying]);
  t.same(
    (await receiver.received(1, at('/healthy'))).map(({ id }) => id),
    [fresh.id],
    'what was delivered is not sent again',
  );
}
