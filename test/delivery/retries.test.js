import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { acceptedIds, hang, inTurn, passMarker, startSubscriber } from '../support/subscriber.js';

const SCHEDULE = [50, 300, 100];
const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: SCHEDULE.map((ms) => `${ms}ms`).join() } });
t.jobs = 4;

t.test('every status from 200 to 299 is a success', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: (request) => request.json().payload });
  for (const status of [200, 202, 204, 299]) await subscriber.trigger(status);
  t.same(
    (await subscriber.attempts(4)).map(({ outcome }) => outcome),
    Array(4).fill('delivered'),
  );
});

t.test('with WEBHOOK_SUCCESS_CODES=200, a 204 is a failure', async (t) => {
  const strict = await startInProcess(t, { env: { WEBHOOK_SUCCESS_CODES: '200', WEBHOOK_RETRY_SCHEDULE: '10ms' } });
  const subscriber = await startSubscriber(t, strict, { respond: inTurn(204, 200) });
  await subscriber.trigger();
  t.match(await subscriber.attempts(2), [
    { status_code: 204, outcome: 'retrying', error: 'The receiver answered 204.' },
    { status_code: 200, outcome: 'delivered' },
  ]);
});

t.test('a retry has the same id and body, a new timestamp and a valid signature', async (t) => {
  const respond = inTurn({ status: 500, headers: { 'retry-after': '1' } }, 200);
  const subscriber = await startSubscriber(t, hooklane, { respond });
  const id = await subscriber.trigger({ a: 1 });

  const [first, second] = await subscriber.receiver.received(2);
  t.same([first.id, second.id], [id, id]);
  t.same(second.body, first.body);
  t.ok(Number(second.headers['webhook-timestamp']) > Number(first.headers['webhook-timestamp']));
  t.doesNotThrow(() => second.verify(subscriber.subscription.secret));
  t.match(await subscriber.drained(), { failure_count: 0, retrying_count: 0 });
});

t.test('a dropped connection is a failed attempt, and is retried', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  subscriber.receiver.respond = (_request, response) => {
    subscriber.receiver.respond = () => 200;
    response.destroy();
  };
  await subscriber.trigger();
  t.match(await subscriber.attempts(2), [
    { attempt: 1, status_code: null, error: /connection was (closed|reset)/, outcome: 'retrying' },
    { attempt: 2, status_code: 200 },
  ]);
});

t.test('no answer within WEBHOOK_TIMEOUT is a failed attempt, and its connection is closed', async (t) => {
  const impatient = await startInProcess(t, { env: { WEBHOOK_TIMEOUT: '200ms', WEBHOOK_RETRY_SCHEDULE: '1h' } });
  const subscriber = await startSubscriber(t, impatient, { respond: hang });
  await subscriber.trigger();
  t.match(await subscriber.attempts(1), [{ status_code: null, error: /timeout of 200 ms/, outcome: 'retrying' }]);
  t.equal((await subscriber.until(() => subscriber.receiver.inFlight === 0)).failure_count, 1);
});

t.test('a redirect is a failure that names the location, and is not followed', async (t) => {
  const elsewhere = await startReceiver(t);
  const location = `${elsewhere.url}/moved`;
  const subscriber = await startSubscriber(t, hooklane, { respond: () => ({ status: 302, headers: { location } }) });
  await subscriber.trigger();
  const [attempt] = await subscriber.attempts(2);
  t.match(attempt, { status_code: 302, success: false, error: location });
  t.same(elsewhere.requests, []);
});

t.test('a delivery follows its schedule, is then kept as failed, and can be replayed', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { respond: () => 403 });
  const { receiver } = subscriber;
  const id = await subscriber.trigger();

  const state = await subscriber.until(({ failed_count }) => failed_count === 1);
  t.match(state, { backlog: 0, is_active: true, failure_count: 4 }, 'one failure is counted for each attempt');
  t.match(await subscriber.deliveries('failed'), [{ event_id: id, attempts: 4, next_attempt_at: null }]);
  t.same(
    (await subscriber.attempts(4)).map(({ attempt, outcome }) => `${attempt} ${outcome}`),
    ['1 retrying', '2 retrying', '3 retrying', '4 failed'],
  );
  for (const [i, wait] of SCHEDULE.entries()) {
    t.ok(receiver.requests[i + 1].time - receiver.requests[i].time >= wait, `waits ${wait} ms`);
  }
  await passMarker(t, hooklane);
  t.equal(receiver.requests.length, 4);

  receiver.respond = () => 200;
  await subscriber.replay({ status: 'failed' });
  t.match(await subscriber.drained(), { failed_count: 0, failure_count: 0 });
  t.same(acceptedIds(receiver), [id]);
});

t.test('one event that always fails does not hold up the others', async (t) => {
  const patient = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h' } });
  const respond = (request) => (request.json().payload.n === 0 ? 500 : 200);
  const subscriber = await startSubscriber(t, patient, { respond, concurrency: 1 });
  const [bad, ...good] = await subscriber.triggerMany(30);

  await subscriber.attempts(30);
  t.same(acceptedIds(subscriber.receiver), good);
  t.match(await subscriber.deliveries('retrying'), [{ event_id: bad, attempts: 1 }]);
  t.match(await subscriber.state(), { backlog: 1, failure_count: 0 });
});

const RETRY_AFTER = { 'in seconds': () => '1', 'as a date': () => new Date(Date.now() + 2000).toUTCString() };
for (const [form, value] of Object.entries(RETRY_AFTER)) {
  t.test(`Retry-After ${form} makes the whole lane wait`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { concurrency: 1 });
    subscriber.receiver.respond = () => {
      subscriber.receiver.respond = () => 200;
      return { status: 429, headers: { 'retry-after': value() } };
    };
    const ids = await subscriber.triggerMany(5);
    const [refused, next] = await subscriber.receiver.received(6);
    t.ok(next.time - refused.time >= 1000);
    t.same(acceptedIds(subscriber.receiver).sort(), ids);
  });
}

t.test('Retry-After is capped at an hour, and retrying a delivery by hand ends the wait', async (t) => {
  const respond = inTurn({ status: 429, headers: { 'retry-after': '999999' } }, 200);
  const subscriber = await startSubscriber(t, hooklane, { respond });
  const id = await subscriber.trigger();
  const state = await subscriber.until(({ paused_until }) => paused_until);
  t.equal(Date.parse(state.paused_until) - Date.parse(state.last_failure_at), 3_600_000);

  await subscriber.retry(id);
  t.equal((await subscriber.drained()).paused_until, null);
});
