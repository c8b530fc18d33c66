import { setTimeout as sleep } from 'node:timers/promises';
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
  const admitted = [];
  for (const origin of 'ab') pacer.wait(origin).then(() => admitted.push(origin));
  pacer.admit('c');
  pacer.admit('b');
  await Promise.resolve();
  t.same(admitted, ['b']);
});

t.test('with a pause, each step waits for a timer', async (t) => {
  const pacer = new ConnectionPacer(1, 20);
  const order = [];
  t.equal(pacer.wait('a'), undefined);
  const earlier = sleep(1).then(() => order.push('a shorter timer'));
  await Promise.all([earlier, pacer.wait('a').then(() => order.push('admitted'))]);
  t.same(order, ['a shorter timer', 'admitted']);
});

t.test('catching up waits for those in line, and not for a line that never empties', async (t) => {
  const pacer = new ConnectionPacer(2);
  let admitted = 0;
  let flooding = true;
  const ask = async () => {
    await pacer.wait('a');
    admitted++;
    if (flooding) void ask();
  };
  t.teardown(() => {
    flooding = false;
  });
  for (let i = 0; i < 20; i++) void ask();
  await pacer.whenCaughtUp();
  t.ok(admitted >= 20 && admitted <= 24, `${admitted} have gone`);
});
