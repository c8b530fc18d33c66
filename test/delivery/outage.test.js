import t from 'tap';
import { runCommand, startInProcess } from '../support/hooklane.js';
import { acceptedIds, gate, passMarker, startSubscriber } from '../support/subscriber.js';

const startWithSchedule = (t, schedule, env) =>
  startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: schedule, ...env } });
t.jobs = 4;

t.test('5,000 events that meet an outage count as one failure, and most are never tried', async (t) => {
  const hooklane = await startWithSchedule(t, '1h', { WEBHOOK_MAX_FAILURES: '1' });
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 503 });
  await subscriber.triggerMany(5000);
  await subscriber.until(({ paused_until, backlog }) => paused_until && backlog === 5000);
  await passMarker(t, hooklane);

  const state = await subscriber.state();
  t.match(state, { is_active: true, failure_count: 1 });
  t.ok(Date.parse(state.paused_until) <= Date.now() + 60_000, 'the next probe is at most a minute away');
  t.ok(subscriber.receiver.requests.length < 20 + 16, 'the run of failures, and what was in flight');
  t.equal(hooklane.logs().match(/attempt failed/g).length, 1, 'and one line in the log');
});

t.test('with the default settings, 50 events in a two-second outage are all delivered', async (t) => {
  const hooklane = await startInProcess(t);
  const subscriber = await startSubscriber(t, hooklane);
  const { receiver } = subscriber;
  receiver.respond = ({ time }) => (time < receiver.requests[0].time + 2000 ? 503 : 200);
  const ids = await subscriber.triggerMany(50);
  t.match(await subscriber.drained(), { is_active: true, failure_count: 0, failed_count: 0 });
  t.same(acceptedIds(receiver).sort(), ids);
});

t.test('after a run of failures the lane sends single probes, an interval apart, until one succeeds', async (t) => {
  const hooklane = await startWithSchedule(t, Array(30).fill('200ms').join(), { WEBHOOK_MAX_FAILURES: '1000' });
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 500 });
  const { receiver } = subscriber;
  const ids = await subscriber.triggerMany(100);

  const probes = (await receiver.received(40)).slice(35);
  t.same(
    probes.slice(1).filter((probe, i) => probe.time - probes[i].time < 200),
    [],
  );
  receiver.respond = () => 200;
  t.match(await subscriber.drained(), { failure_count: 0, paused_until: null });
  t.same(acceptedIds(receiver).sort(), ids);
});

t.test('a probe prefers an untried event to those that the receiver chokes on', async (t) => {
  const hooklane = await startWithSchedule(t, Array(30).fill('200ms').join(), { WEBHOOK_MAX_FAILURES: '1000' });
  const respond = (request) => (request.json().payload.good ? 200 : 500);
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 1 });
  await subscriber.triggerMany(20);
  await subscriber.attempts(20);
  const id = await subscriber.trigger({ good: true });
  t.has(await subscriber.until(({ last_success_at }) => last_success_at), { failed_count: 0 });
  t.same(acceptedIds(subscriber.receiver), [id]);
});

t.test('a success that ends an outage makes every waiting retry due', async (t) => {
  const hooklane = await startWithSchedule(t, '1h');
  const straggler = gate();
  const respond = (request) => (request.json().payload.n === 0 ? straggler.respond() : 500);
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 2 });
  const ids = await subscriber.triggerMany(30);
  t.equal((await subscriber.until(({ paused_until }) => paused_until)).retrying_count, 20);

  subscriber.receiver.respond = () => 200;
  straggler.open();
  await subscriber.drained();
  t.same(acceptedIds(subscriber.receiver).sort(), ids);
});

t.test('refusals of single events are no outage', async (t) => {
  const hooklane = await startWithSchedule(t, '1h');
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 422 });
  await subscriber.triggerMany(60);
  t.match(await subscriber.until(({ retrying_count }) => retrying_count === 60), { paused_until: null });
});

t.test('hooklane resend attempts the waiting retries of active subscriptions, and prints their number', async (t) => {
  const hooklane = await startWithSchedule(t, '1h');
  const start = () => startSubscriber(t, hooklane, { respond: () => 500, concurrency: 1 });
  const [few, probing, inactive] = await Promise.all([start(), start(), start()]);
  await Promise.all([few.triggerMany(3), probing.triggerMany(25), inactive.triggerMany(2)]);
  await Promise.all([few.attempts(3), probing.attempts(20), inactive.attempts(2)]);
  await inactive.patch({ is_active: false });
  for (const { receiver } of [few, probing, inactive]) receiver.respond = () => 200;

  const command = runCommand(t, ['resend'], hooklane.env);
  t.equal(await command.exited, 0);
  t.equal(command.stdout, '23\n');
  await Promise.all([few.drained(), probing.drained()]);
  t.same(
    [few, probing, inactive].map(({ receiver }) => acceptedIds(receiver).length),
    [3, 25, 0],
  );
});
