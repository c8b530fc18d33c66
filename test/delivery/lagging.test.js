import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { acceptedIds, startSubscriber } from '../support/subscriber.js';

/** More than the fan-out reads ahead of a worker's lanes. */
const BALLAST = 'x'.repeat(600_000);

t.test('while lanes lag, audiences and filters hold and payloads arrive whole', async (t) => {
  const hooklane = await startInProcess(t);
  const [plain, other, picky] = await Promise.all([
    startSubscriber(t, hooklane, { event: 'plain' }),
    startSubscriber(t, hooklane, { event: 'plain' }),
    startSubscriber(t, hooklane, { event: 'picky', filter: { wanted: true } }),
  ]);
  const all = [plain, other, picky];
  for (const subscriber of all) await subscriber.patch({ is_active: false });
  const routed = (subscriber, count) => subscriber.until(({ backlog }) => backlog === count);

  const large = [await plain.trigger(BALLAST), await plain.trigger(BALLAST)];
  await routed(plain, 2);
  const addressed = await hooklane.trigger('plain', { né: 1 }, { accounts: [plain.account.userId] });
  await routed(plain, 3);
  await picky.trigger({ wanted: false });
  const wanted = await picky.trigger({ wanted: true });
  await routed(picky, 1);

  for (const subscriber of all) await subscriber.patch({ is_active: true });
  for (const subscriber of all) await subscriber.drained();
  t.same(
    all.map(({ receiver }) => acceptedIds(receiver).sort()),
    [[...large, addressed.id], large, [wanted]],
  );
  const payloads = Object.fromEntries(plain.receiver.requests.map(({ id, json }) => [id, json().payload]));
  t.same(payloads, { [large[0]]: BALLAST, [large[1]]: BALLAST, [addressed.id]: { né: 1 } });
  t.notMatch(hooklane.logs(), /Cannot read properties/, 'no filter met an event without its payload');
});
