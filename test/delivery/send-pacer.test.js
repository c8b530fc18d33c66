import { setImmediate as nextPass } from 'node:timers/promises';
import t from 'tap';
import { SendPacer } from '../../dist/workers/delivery/send-pacer.js';

t.test('windows that want more than one pass allows take turns, and all are filled', async (t) => {
  const pacer = new SendPacer();
  const windows = Array.from({ length: 3 }, () => ({
    sent: 0,
    pump() {
      while (this.sent < 200 && pacer.admits(this)) this.sent++;
    },
  }));
  const sent = () => windows.map((window) => window.sent);

  for (const window of windows) window.pump();
  const [share] = sent();
  t.ok(share > 0 && share < 200);
  t.same(sent(), [share, 0, 0]);
  for (let pass = 0; pass < 3; pass++) await nextPass();
  t.same(sent(), [2 * share, share, share]);
  for (let pass = 0; pass < 600 / share; pass++) await nextPass();
  t.same(sent(), [200, 200, 200]);
});
