import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { acceptedIds, gate, hang, inTurn, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

// Hanging requests outlast every wait of these tests, so whatever arrives has not waited for one.
const start = (t, env) =>
  startInProcess(t, { env: { WEBHOOK_TIMEOUT: '10m', WEBHOOK_RETRY_SCHEDULE: '10ms,1h', ...env } });
t.jobs = 3;

async function assertOthersFlow(t, hooklane, options) {
  const healthy = await startSubscriber(t, hooklane, options);
  const ids = await healthy.triggerMany(100);
  await until(() => acceptedIds(healthy.receiver).length >= ids.length);
  t.same(acceptedIds(healthy.receiver).sort(), ids);
}

/** Many subscriptions to one event type and one receiver. */
async function startCrowd(t, hooklane, count, respond) {
  const subscriber = await startSubscriber(t, hooklane, { respond });
  const { account, event, receiver } = subscriber;
  const all = [subscriber.subscription];
  while (all.length < count) all.push(await account.subscribe(event, `${receiver.url}/${all.length}`));
  t.teardown(() => account.delete('/account'));
  return { ...subscriber, all };
}

t.test('a receiver that hangs with a large backlog does not hold up others', async (t) => {
  const hooklane = await start(t);
  const hanging = await startSubscriber(t, hooklane, { respond: hang });
  await hanging.triggerMany(3000);
  await hanging.receiver.received(16);
  await assertOthersFlow(t, hooklane);
  t.equal(hanging.receiver.requests.length, 16);
});

t.test("a request that hangs does not hold up its own lane's other slots", async (t) => {
  const hooklane = await start(t);
  const respond = (request) => (request.json().payload === 'hang' ? hang() : 200);
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 2 });
  const { receiver } = subscriber;
  await subscriber.trigger('hang');
  const [straggler] = await receiver.received(1);
  const early = await subscriber.triggerMany(50);
  // By then a lane without a straggler would have given way.
  await until(() => Date.now() > straggler.time + 1500);
  const late = await subscriber.triggerMany(50);
  await receiver.received(101);
  t.same(acceptedIds(receiver).sort(), [...early, ...late]);
});

t.test('hanging receivers that each want a full window leave room in WEBHOOK_MAX_IN_FLIGHT', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_IN_FLIGHT: '16' });
  const crowd = await startCrowd(t, hooklane, 6, hang);
  await crowd.triggerMany(100);
  await until(() => new Set(crowd.receiver.requests.map(({ path }) => path)).size === 6);
  await assertOthersFlow(t, hooklane);
});

t.test('a worker never has more requests open than WEBHOOK_MAX_IN_FLIGHT', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_IN_FLIGHT: '16' });
  const { respond, open } = gate();
  const { receiver, trigger } = await startCrowd(t, hooklane, 40, respond);
  await trigger();
  await receiver.received(16);
  open();
  await receiver.received(40);
  t.equal(receiver.mostInFlight, 16);
});

t.test('more slow receivers than WEBHOOK_MAX_IN_FLIGHT leave room for a prompt one', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_IN_FLIGHT: '16' });
  const slowly = () => new Promise((resolve) => setTimeout(resolve, 1050, 200));
  const crowd = await startCrowd(t, hooklane, 24, slowly);
  await crowd.trigger();
  for (const one of crowd.all) await crowd.account.untilSubscription(one, (state) => state.last_success_at);

  crowd.receiver.respond = hang;
  await crowd.triggerMany(20);
  await crowd.receiver.received(24 + 12);
  // In one request: a stall of a second during any earlier one would rightly make this lane a slow one too.
  await assertOthersFlow(t, hooklane, { batch_size: 100 });

  const busy = await startSubscriber(t, hooklane, { respond: inTurn(200, undefined) });
  await busy.withBacklog(() => busy.triggerMany(100));
  await busy.receiver.received(1 + 3);
  t.equal(busy.receiver.mostInFlight, 3, 'a prompt lane can still widen');
});

t.test('busy receivers that start to hang leave room for a prompt one', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_IN_FLIGHT: '16' });
  const busy = await startSubscriber(t, hooklane, { respond: inTurn(200, undefined) });
  await busy.withBacklog(() => busy.triggerMany(100));
  await busy.receiver.received(1 + 15);
  await assertOthersFlow(t, hooklane, { batch_size: 100 });
});

t.test('a hanging receiver with large events leaves room in WEBHOOK_MAX_BYTES_IN_FLIGHT', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_BYTES_IN_FLIGHT: '1mb' });
  const { respond, open } = gate();
  const hanging = await startSubscriber(t, hooklane, { respond });
  const large = () => hanging.trigger('x'.repeat(100_000));
  const ids = await hanging.withBacklog(() => Promise.all(Array.from({ length: 20 }, large)));
  await hanging.receiver.received(1);
  await assertOthersFlow(t, hooklane);
  t.ok(hanging.receiver.requests.length <= 10, 'no more than the limit is in flight');

  open();
  await hanging.drained();
  t.same(acceptedIds(hanging.receiver).sort(), ids.sort());
});

t.test('an event larger than WEBHOOK_MAX_BYTES_IN_FLIGHT is still delivered', async (t) => {
  const hooklane = await start(t, { WEBHOOK_MAX_BYTES_IN_FLIGHT: '1mb', WEBHOOK_MAX_BODY: '2mb' });
  const subscriber = await startSubscriber(t, hooklane);
  const ids = [await subscriber.trigger('x'.repeat(1_500_000)), await subscriber.trigger('y'.repeat(1_500_000))];
  await subscriber.receiver.received(2);
  t.same(subscriber.receiver.ids(), ids);
});
