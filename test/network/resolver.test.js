import { setImmediate as settled } from 'node:timers/promises';
import t from 'tap';
import { parseNetwork } from '../../dist/src/domain/address-policy.js';
import { AddressGuard } from '../../dist/src/outbound/guard.js';
import { cachingResolver } from '../../dist/src/outbound/resolver.js';

/** A caching resolver whose lookups the test answers, on a clock that the test moves. */
function setUp(t) {
  const lookups = [];
  const clock = { now: Date.now() };
  t.capture(Date, 'now', () => clock.now);
  const resolve = cachingResolver((name) => new Promise((answer, fail) => lookups.push({ name, answer, fail })));
  async function learn(name, addresses) {
    const asked = resolve(name);
    lookups.at(-1).answer(addresses);
    return asked;
  }
  return { lookups, clock, resolve, learn };
}

t.test('callers share one lookup for each name, and its answer is kept for ten seconds', async (t) => {
  const { lookups, clock, resolve } = setUp(t);
  const asked = ['a.test', 'a.test', 'b.test'].map(resolve);
  t.match(lookups, [{ name: 'a.test' }, { name: 'b.test' }]);
  lookups[0].answer(['127.0.0.1']);
  lookups[1].answer(['127.0.0.2']);
  t.same(await Promise.all(asked), [['127.0.0.1'], ['127.0.0.1'], ['127.0.0.2']]);

  clock.now += 10_000;
  t.same(await resolve('a.test'), ['127.0.0.1']);
  t.equal(lookups.length, 2);
});

t.test('an older answer is used while the next is fetched', async (t) => {
  const { lookups, clock, resolve, learn } = setUp(t);
  await learn('a.test', ['127.0.0.1']);
  clock.now += 10_001;
  t.same([await resolve('a.test'), await resolve('a.test')], [['127.0.0.1'], ['127.0.0.1']]);
  t.equal(lookups.length, 2);

  lookups[1].answer(['127.0.0.2']);
  await settled();
  t.same(await resolve('a.test'), ['127.0.0.2']);
});

t.test('a failure is not kept, and ends the use of the older answer', async (t) => {
  const { lookups, clock, resolve, learn } = setUp(t);
  await learn('a.test', ['127.0.0.1']);
  clock.now += 10_001;
  await resolve('a.test');
  lookups[1].fail(new Error('gone'));
  await settled();

  const asked = resolve('a.test');
  lookups[2].fail(new Error('still gone'));
  await t.rejects(asked, /still gone/);
  t.same(await learn('a.test', ['127.0.0.2']), ['127.0.0.2']);
});

t.test('of the addresses of a name, the guard passes on only those that are allowed', async (t) => {
  const guard = new AddressGuard([parseNetwork('127.0.0.2')], async () => ['127.0.0.1', '::1', '127.0.0.2']);
  t.same(await guard.addressesOf('mixed.test'), ['127.0.0.2']);
});
