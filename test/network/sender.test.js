import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Client } from 'undici';
import { newSecret } from '../../dist/src/domain/signature.js';
import { readTokenAnswer } from '../../dist/src/outbound/token-answer.js';
import { startReceiver } from '../support/receiver.js';
import { listen, startRawReceiver, startSender } from '../support/sender.js';
import { gate, hang, inTurn } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const TIMEOUT_MS = 1000;
/** One step of this length fits the timeout, and two do not. */
const STEP_MS = 600;
const TIMED_OUT = { ok: false, status: null, error: /timeout of 1000 ms/ };
t.jobs = 6;

function senderTo(t, url, { auth, retired, body, ...settings } = {}) {
  return startSender(t, { timeoutMs: TIMEOUT_MS, ...settings }).to(url, { auth, retired, body });
}

/** A TCP server that reads nothing. Returns its `host:port`. */
async function startSocketServer(t, onSocket = () => {}) {
  return `127.0.0.1:${await listen(t, createServer({ pauseOnConnect: true }, onSocket))}`;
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

t.test("a subscription's timeout is held to a limit that was lowered after it was set", async (t) => {
  const { url } = await startReceiver(t, hang);
  t.match(await startSender(t, { maxTimeoutMs: TIMEOUT_MS }).to(url, { timeout: '1h' })(), TIMED_OUT);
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

t.test('short secrets are redacted too, however the receiver spells them, and its own words are left', async (t) => {
  const headers = { 'x-tenant': 's3cr3t-13char', 'x-api-key': 'k3y!', 'x-mode': 'live', cookie: 'a=1; sid=c00k1e' };
  const auth = { type: 'basic', username: 'hooks', password: 'p/w"<ö>+1' };
  const secrets = ['s3cr3t-13char', 'k3y!', 'c00k1e', 'p/w"<ö>+1', 'p\\/w\\"<ö>+1', 'p/w&quot;&lt;ö&gt;+1'];
  const echoed = [...secrets, encodeURIComponent(auth.password), 'T0k3nInPath', 'a/b c'];
  const { url } = await startReceiver(t, () => ({ status: 401, body: `${echoed.join(' ')} live incoming mk3y!` }));
  const { response } = await startSender(t).to(`${url}/incoming/T0k3nInPath?token=a%2Fb%20c`, { headers, auth })();
  t.equal(response, `${'[credential] '.repeat(7)}${'[callback path] '.repeat(2)}live incoming mk3y!`);
});

/** One attempt, with a token from an endpoint that answers `respond(form, headers)`. */
async function withIssuer(t, respond, fields = {}) {
  const issuer = await startReceiver(t, ({ body, headers }, response) =>
    respond(new URLSearchParams(`${body}`), headers, response),
  );
  const receiver = await startReceiver(t);
  const send = startSender(t).to(receiver.url, { auth: { ...oauth2(issuer), client_secret: 'se+cret/1', ...fields } });
  const result = await send();
  return { issuer, receiver, send, result, sent: receiver.requests[0]?.headers.authorization };
}

t.test('oauth2: the token request has the audience, the params and the usual headers', async (t) => {
  const params = { resource: ['urn:a', 'urn:b'], grant_type: 'account_credentials' };
  const { issuer } = await withIssuer(t, () => TOKEN, { audience: 'https://api.test/', params });
  const [{ body, headers }] = issuer.requests;
  const form = 'grant_type=account_credentials&audience=https://api.test/&resource=urn:a&resource=urn:b';
  t.equal(decodeURIComponent(body), form);
  t.match(headers, { accept: 'application/json', 'user-agent': /^Hooklane\// });
});

const inForm = (refusal) => (form) => (form.get('client_secret') === 'se+cret/1' ? TOKEN : refusal);
const STRAYING_ISSUERS = {
  'answers 201': () => ({ ...TOKEN, status: 201 }),
  'answers with a form': () => ({ status: 200, body: 'access_token=t&token_type=bearer&expires_in=600' }),
  'has a byte-order mark and a string for a number': () => ({
    status: 200,
    body: '\ufeff{"access_token":"t","expires_in":"600"}',
  }),
  'says 0 for a token that does not expire': () => ({ status: 200, body: '{"access_token":"t","expires_in":0}' }),
  'puts the scheme in the token': () => ({ status: 200, body: '{"access_token":"Bearer t"}' }),
  'refuses Basic with 403': inForm(403),
  'refuses Basic with 500': inForm(500),
  'refuses Basic with 200': inForm({ status: 200, body: '{"error":"invalid_client"}' }),
  'does not decode Basic': (_form, { authorization }) =>
    authorization === `Basic ${btoa('a:se+cret/1')}` ? TOKEN : 401,
  'sends 100 Continue': (_form, _headers, response) => response.writeContinue() ?? TOKEN,
  'is slow with the body': async (_form, _headers, response) => {
    response.flushHeaders();
    response.end(await sleep(1200, TOKEN.body));
  },
};
for (const [name, respond] of Object.entries(STRAYING_ISSUERS)) {
  t.test(`oauth2: a server that ${name} gives a token, which is kept`, async (t) => {
    const { sent, send, issuer } = await withIssuer(t, respond);
    const asked = issuer.requests.length;
    t.equal(sent, 'Bearer t');
    t.has(await send(), { ok: true });
    t.equal(issuer.requests.length, asked);
  });
}

t.test("oauth2: a refusal quotes the server's most telling reason, without the secret", async (t) => {
  const denied = { error: 'access_denied', error_description: 'No audience\r\nfor se+cret/1' };
  const { result } = await withIssuer(t, (form) => ({
    status: form.has('client_id') ? 403 : 401,
    body: JSON.stringify(form.has('client_id') ? denied : { error: 'invalid_client' }),
  }));
  t.match(
    result.error,
    /^auth\.token_url answered 403 \(access_denied\).*"No audience for \[credential\]".*subscriber/,
  );
  t.equal((await withIssuer(t, () => 429)).issuer.requests.length, 1, 'a busy server is asked once');
});

t.test("oauth2: without expires_in, a JWT's own end is heeded", async (t) => {
  const exp = Date.now() / 1000 + 0.5;
  const jwt = `e30.${Buffer.from(JSON.stringify({ exp })).toString('base64url')}.x`;
  const read = (now) => readTokenAnswer({ status: 200, chunks: [Buffer.from(`{"access_token":"${jwt}"}`)] }, now);
  t.equal(Math.round(read(exp * 1000 - 90_000).lifeMs), 90_000);
});

t.test('oauth2: a 403 renews a token that has worked, and not one that never has', async (t) => {
  const { send, issuer, receiver } = await withIssuer(t, () => TOKEN);
  receiver.respond = inTurn(403, 200);
  t.has(await send(), { ok: true });
  receiver.respond = () => 403;
  t.has([await send(), await send(), await send()], Array(3).fill({ status: 403 }));
  t.equal(issuer.requests.length, 3);
});

t.test(
  'undici still has the handler interface and the ways that src/outbound/undici-exchange.ts relies on',
  async (t) => {
    const answer = 'HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
    const { url, port } = await startRawReceiver(t, (socket, n) => (n === 1 ? socket.write(answer) : socket.end()));
    const sockets = [];
    const client = new Client(url, {
      connect(_options, done) {
        const socket = connect(port, '127.0.0.1', () => done(null, socket));
        sockets.push(socket);
      },
    });
    t.teardown(() => client.destroy());
    const exchange = () =>
      new Promise((resolve) => {
        const calls = [];
        const handler = {
          onConnect: () => calls.push('connect'),
          onHeaders: (status, raw) => calls.push([status, raw]) > 0,
          onData: (chunk) => calls.push(chunk) > 0,
          onComplete: () => resolve(calls),
          onError: (error) => resolve(error.code),
        };
        client.dispatch({ method: 'POST', path: '/', headers: ['x-a', '1'], body: Buffer.from('{}') }, handler);
      });
    const headers = [Buffer.from('Content-Length'), Buffer.from('2')];
    t.strictSame(await exchange(), ['connect', [103, []], [200, headers], Buffer.from('ok')]);
    t.equal(sockets[0].listenerCount('readable'), 1, 'it pulls, so counting the bytes does not take them from it');
    t.equal(await exchange(), 'UND_ERR_SOCKET');
    t.equal(sockets.length, 1, 'it keeps the connection, and repeats no request by itself');
  },
);
