import t from 'tap';
import { ConnectionPacer } from '../../dist/src/outbound/connection-pacer.js';

t.test('beyond a step, origins take turns, so a crowded one does not hold up another', async (t) => {
  const pacer = new ConnectionPacer(2);
  const admitted = [];
  const ask = async (origin) => {
    await pacer.wait(origin);
    admitted.push(origin);
  };
  await Promise.all([...'aaaaaab'].map(ask));
  t.equal(admitted.join(''), 'aaabaaa');
});

t.test('a connection that comes free admits a waiter of its origin only', async (t) => {
  const pacer = new ConnectionPacer(1);
  t.equal(pacer.wait('a'), undefined);
  const waiting = pacer.wait('a');
  t.same([pacer.admit('b'), pacer.admit('a'), pacer.admit('a')], [false, true, false]);
  await t.resolves(waiting);
});
