import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { parseNetwork } from '../../dist/src/domain/address-policy.js';
import { newConfiguration } from '../../dist/src/domain/configuration.js';
import { newSecret } from '../../dist/src/domain/signature.js';
import { AddressGuard } from '../../dist/src/outbound/guard.js';
import { Sender } from '../../dist/src/outbound/sender.js';
import { startReceiver } from '../support/receiver.js';
import { gate, hang } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const TIMEOUT_MS = 1000;
/** One step of this length fits the timeout, and two do not. */
const STEP_MS = 600;
const TIMED_OUT = { ok: false, status: null, error: /timeout of 1000 ms/ };
t.jobs = 6;

function senderTo(t, url, { resolve, auth, retired = [], body = Buffer.from('{}'), ...settings } = {}) {
  const guard = new AddressGuard([parseNetwork('127.0.0.1')], resolve);
  const sender = new Sender(guard, { timeoutMs: TIMEOUT_MS, successCodes: [[200, 299]], ...settings });
  t.teardown(() => sender.close());
  const { options, callback } = newConfiguration({ url, auth });
  const target = sender.prepare({ options, callback: { ...callback, retired } });
  return (id = 'evt_1') => sender.send(target, { id, body, headers: [] });
}

/** A TCP server that reads nothing. Returns its `host:port`. */
async function startSocketServer(t, onSocket = () => {}) {
  const sockets = [];
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

const oauth2 = ({ url }) => ({ type: 'oauth2', token_url: url, client_id: 'a', client_secret: 'b' });
const TOKEN = { status: 200, body: '{"access_token":"t"}' };

t.test('resolving and answering share one deadline', async (t) => {
  const { port } = await startReceiver(t, () => sleep(STEP_MS, 200));
  const send = senderTo(t, `http://slow.test:${port}`, { resolve: () => sleep(STEP_MS, ['127.0.0.1']) });
  t.match(await send(), TIMED_OUT);
});

t.test('a request whose deadline passed while resolving is not sent afterwards', async (t) => {
  const receiver = await startReceiver(t);
  const lookup = gate();
  const send = senderTo(t, `http://slow.test:${receiver.port}`, { resolve: lookup.respond });
  t.match(await send('evt_late'), TIMED_OUT);
  lookup.open(['127.0.0.1']);
  // The marker has the same short deadline, which a stall can make it miss.
  await until(async () => (await send('evt_marker')).ok);
  t.same([...new Set(receiver.ids())], ['evt_marker']);
});

t.test('headers that trickle in do not extend the deadline', async (t) => {
  const host = await startSocketServer(t, async (socket) => {
    socket.write('HTTP/1.1 200 OK\r\n');
    while (socket.writable) await sleep(100, socket.write('x-more: 1\r\n'));
  });
  t.match(await senderTo(t, `http://${host}`)(), TIMED_OUT);
});

t.test('the deadline covers a TLS handshake, a body that is not read, and a silent proxy', async (t) => {
  const host = await startSocketServer(t);
  const results = await Promise.all([
    senderTo(t, `https://${host}`)(),
    senderTo(t, `http://${host}`, { body: Buffer.alloc(16_000_000) })(),
    senderTo(t, `http://${host}`, { proxyUrl: `http://${host}` })(),
  ]);
  t.match(results, Array(3).fill(TIMED_OUT));
});

t.test('fetching a token and the request share one deadline', async (t) => {
  const issuer = await startReceiver(t, () => sleep(STEP_MS, TOKEN));
  const { url } = await startReceiver(t, () => sleep(STEP_MS, 200));
  t.match(await senderTo(t, url, { auth: oauth2(issuer) })(), TIMED_OUT);
});

t.test("an attempt that waits for a later attempt's token keeps its own deadline", async (t) => {
  const issuer = await startReceiver(t, () => (issuer.requests.length === 1 ? TOKEN : hang()));
  const early = gate();
  const receiver = await startReceiver(t, ({ id }) => (id === 'evt_early' ? early.respond() : 401));
  const send = senderTo(t, receiver.url, { auth: oauth2(issuer), timeoutMs: 4000 });

  const first = send('evt_early');
  await receiver.received(1);
  await sleep(1000);
  const second = send('evt_late');
  await issuer.received(2);
  early.open(401);
  t.equal(await Promise.race([first.then(() => 'first'), second.then(() => 'second')]), 'first');
  t.match(await first, { error: /^auth\.token_url .*timeout/ });
});

t.test('a retired secret signs until its time is up', async (t) => {
  const receiver = await startReceiver(t);
  const retired = [60_000, -1].map((ms) => ({ secret: newSecret(), until: Date.now() + ms }));
  await senderTo(t, receiver.url, { retired, timeoutMs: 20_000 })();
  const [{ verify }] = receiver.requests;
  t.doesNotThrow(() => verify(retired[0].secret));
  t.throws(() => verify(retired[1].secret));
});

t.test('a secret that is echoed where the excerpt ends leaves no part of itself', async (t) => {
  const { url } = await startReceiver(t, ({ path }) => ({ status: 404, body: '.'.repeat(1010) + path }));
  const { response } = await senderTo(t, `${url}/0123456789abcdefghij`, { timeoutMs: 20_000 })();
  t.match(response, /^\.{1010}\[callback path$/);
});
