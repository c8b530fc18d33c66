import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

t.test('an empty turn ends although its time runs out just after it has looked at the clock', async (t) => {
  const hooklane = await startInProcess(t);
  const subscriber = await startSubscriber(t, hooklane);
  const openTurns = () => hooklane.redis.client.hlen(hooklane.store.shards.at(0).keys.key('turns'));

  const realNow = Date.now;
  let [looks, aheadMs] = [0, 0];
  Date.now = () => {
    const now = realNow() + aheadMs;
    // Its first look only notes when it began.
    if (new Error().stack.split('\n')[2].includes('Turn.run') && looks++ > 0) aheadMs += 300;
    return now;
  };
  t.teardown(() => {
    Date.now = realNow;
  });

  await subscriber.trigger();
  await subscriber.drained();
  await until(async () => (await openTurns()) === 0);
  t.ok(aheadMs > 0, 'the clock jumped');
});
