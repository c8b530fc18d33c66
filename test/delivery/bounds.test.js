import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { eventIds, gate, passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

// Nothing comes due or times out by itself. A delivery has three attempts.
const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h,1h', WEBHOOK_TIMEOUT: '10m' } });

t.test('events that a receiver chokes on do not lose their retries to one recovery after another', async (t) => {
  // Two good events are held open, so that the test, and not a probe's timer, says when each outage ends.
  const held = { first: gate(), second: gate() };
  const respond = (request) => held[request.json().payload.good]?.respond() ?? 500;
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 3 });
  for (const good of Object.keys(held)) await subscriber.trigger({ good });
  await subscriber.receiver.received(2);
  const bad = await subscriber.triggerMany(20);
  await subscriber.until(({ paused_until }) => paused_until);

  held.first.open();
  await subscriber.attempts(2 * bad.length + 1);
  t.equal((await subscriber.state()).paused_until, null, 'the first recovery retries them all, which is no new outage');

  held.second.open();
  await subscriber.attempts(2 * bad.length + 2);
  await passMarker(t, hooklane);
  t.hasStrict(await subscriber.state(), { paused_until: null, retrying_count: bad.length, failed_count: 0 });
  const isFarOff = (time) => Date.parse(time) > Date.now() + 1_800_000;
  t.same(
    (await subscriber.deliveries('retrying')).map(({ attempts, next_attempt_at: next }) => [attempts, isFarOff(next)]),
    bad.map(() => [2, true]),
    'the second leaves them where the schedule has them',
  );
});

t.test('a subscription has at most 4,000 events under way, whatever its options', async (t) => {
  const { respond, open } = gate();
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 1000, batch_size: 1000 });
  const ids = await subscriber.withBacklog(() => subscriber.triggerMany(6000));
  const arrived = () => subscriber.receiver.requests.flatMap(eventIds).length;
  await until(() => arrived() >= 4000);
  await passMarker(t, hooklane);
  t.equal(arrived(), 4000);
  open();
  await subscriber.drained();
  t.equal(arrived(), ids.length);
});

t.test('what a lane has read ahead goes back when its receiver slows down', async (t) => {
  let slowed = false;
  const taken = () =>
    hooklane.redis.client.scard(hooklane.store.shards.at(0).keys.key('taken', subscriber.subscription.id));
  const respond = async () => {
    slowed ||= (await taken()) > 100;
    return slowed ? sleep(500, 200) : 200;
  };
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 1, batch_size: 4 });
  await subscriber.withBacklog(() => subscriber.triggerMany(4000));
  await until(() => slowed);
  const before = subscriber.receiver.requests.length;
  await until(async () => (await taken()) <= 12);
  t.ok(subscriber.receiver.requests.length - before < 12, 'it was not worked off');
});

t.test('an account has at most four test events under way', async (t) => {
  const { respond, open } = gate();
  const { account, path, receiver, sendTest } = await startSubscriber(t, hooklane, { respond });
  const underWay = Array.from({ length: 4 }, sendTest);
  await receiver.received(4);
  t.has(await account.post(`${path}/test`), { status: 429, body: { code: 'rate_limited' } });
  open();
  await Promise.all(underWay);
  t.has(await sendTest(), { success: true });
});

t.test("a URL's credentials stay with its origin, and explicit auth follows the subscription", async (t) => {
  const url = (receiver) => receiver.url.replace('//', '//user:password@');
  const subscriber = await startSubscriber(t, hooklane, { url });
  const elsewhere = await startReceiver(t);
  t.same((await subscriber.patch({ url: `${subscriber.receiver.url}/moved` })).auth, { type: 'basic' });
  await subscriber.patch({ url: elsewhere.url });
  await subscriber.sendTest();
  t.equal(elsewhere.requests[0].headers.authorization, undefined);

  await subscriber.patch({ auth: { type: 'bearer', token: 'kept' } });
  t.same((await subscriber.patch({ url: subscriber.receiver.url })).auth, { type: 'bearer' });
});

t.test("another installation's event id differs, even for the same position, and finds nothing here", async (t) => {
  const other = await startInProcess(t, { roles: ['api'] });
  const [ours, theirs] = [await hooklane.trigger('a'), await other.trigger('a')];
  const withTheirLetters = ours.id.replace(/[a-z]+$/, /[a-z]+$/.exec(theirs.id)[0]);
  t.not(withTheirLetters, ours.id);
  t.equal((await hooklane.admin.get(`/events/${withTheirLetters}`)).status, 404);
});
