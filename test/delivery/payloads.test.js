import t from 'tap';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { gate } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const LANES = 8;
// One copy is a fifth of the budget, and a copy for each lane would not fit.
const PAYLOAD = 'x'.repeat(200_000);
const BYTES = JSON.stringify(PAYLOAD).length;

const hooklane = await startInProcess(t, { env: { WEBHOOK_MAX_BYTES_IN_FLIGHT: '1mb', WEBHOOK_TIMEOUT: '1h' } });

/** The bytes that the worker holds once it has this many requests open. */
async function bytesHeldAt(requests) {
  const { bytes } = await until(
    async () => {
      const answer = await fetch(`${hooklane.url}/metrics`, { headers: { authorization: `Bearer ${TOKENS.admin}` } });
      const text = await answer.text();
      const gauge = (unit) => Number(new RegExp(`^hooklane_in_flight_${unit} (.+)`, 'm').exec(text)[1]);
      return gauge('requests') === requests && { bytes: gauge('bytes') };
    },
    { label: `${requests} open requests` },
  );
  return bytes;
}

t.test('an event that many lanes hold counts once against the byte budget, until the last is done', async (t) => {
  const [most, last] = [gate(), gate()];
  const receiver = await startReceiver(t, ({ path }) => (path === '/0' ? last : most).respond());
  const account = await hooklane.account();
  for (let lane = 0; lane < LANES; lane++) await account.subscribe('wide', `${receiver.url}/${lane}`);
  await hooklane.trigger('wide', PAYLOAD);

  await receiver.received(LANES);
  t.equal(await bytesHeldAt(LANES), BYTES, 'all lanes send at once, on one copy');
  most.open();
  t.equal(await bytesHeldAt(1), BYTES, 'the last lane still holds it');
  last.open();
  t.equal(await bytesHeldAt(0), 0);
});

t.test('a raw payload has its type percent-encoded in the header', async (t) => {
  const receiver = await startReceiver(t, () => 200);
  const account = await hooklane.account();
  await account.subscribe('raw.*', receiver.url, { format: 'raw' });
  await hooklane.trigger('raw.café.100%', [1]);

  const [{ headers, body }] = await receiver.received(1);
  t.equal(headers['hooklane-event'], 'raw.caf%C3%A9.100%25');
  t.equal(body.toString(), '[1]');
});
