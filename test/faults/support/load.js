import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expectStatus } from '../../support/client.js';
import { until } from '../../support/wait.js';

/** Sends a batch as a careful producer does: again under the same key after a 503 or a broken connection. */
export async function sendBatch(hooklane, batch, headers = { 'idempotency-key': randomUUID() }) {
  const answer = await until(
    async () => {
      const reply = await hooklane.producer.post('/trigger/batch', batch, headers);
      return reply.status !== 503 && reply;
    },
    { timeout: 60_000, label: 'a batch to be answered with anything but 503' },
  );
  return (await expectStatus(202, answer)).data.map(({ id }) => id);
}

export async function produce(hooklane, ledger, event, count) {
  const batch = Array.from({ length: count }, (_, n) => ({ event, payload: { n } }));
  ledger.accept(event, await sendBatch(hooklane, batch));
}

/** Produces `count` events of each stream every `everyMs`, until `stop()` or the end of the test. */
export function startLoad(t, hooklane, ledger, streams) {
  let running = true;
  const loops = Promise.all(
    streams.map(async ({ event, count, everyMs }) => {
      while (running) await Promise.all([produce(hooklane, ledger, event, count), sleep(everyMs)]);
    }),
  );
  // stop() reports the failure.
  loops.catch(() => {});
  t.teardown(() => {
    running = false;
  });
  return {
    stop() {
      running = false;
      return loops;
    },
  };
}

/** Waits until the receivers have taken `count` more deliveries. */
export function progress(ledger, count) {
  const goal = ledger.taken + count;
  return until(() => ledger.taken >= goal, { timeout: 60_000, label: `${count} more deliveries` });
}

/** A subscription's `respond` that refuses the first request for every `nth` event. */
export function refusingEvery(nth) {
  const seen = new Set();
  return (id) => (!seen.has(id) && seen.add(id).size % nth === 0 ? 500 : 200);
}
