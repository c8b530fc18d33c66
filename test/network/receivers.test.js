import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import t from 'tap';
import { isExempt, parseProxyExemption } from '../../dist/src/domain/proxy-exemption.js';
import { describeFailure } from '../../dist/src/outbound/failure-text.js';
import { LenientParser } from '../../dist/src/outbound/lenient-parser.js';
import { cachingResolver } from '../../dist/src/outbound/resolver.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { makeCertificates } from '../support/certificates.js';
import { startProxy } from '../support/proxy.js';
import { startReceiver } from '../support/receiver.js';
import { listen, startRawReceiver, startSender } from '../support/sender.js';
import { until } from '../support/wait.js';

const { tls, ca, caFile } = await makeCertificates(t, ['127.0.0.1', 'receiver.test']);
const sender = startSender(t, { callbackCa: ca });

/** Whether curl ends well with a 2xx. */
function curlSucceeds(url) {
  const args = ['-q', '-s', '--noproxy', '*', '-m', '20', '--cacert', caFile, '-d', '{}', '-w', '\n%{http_code}', url];
  return new Promise((resolve, reject) => {
    execFile('curl', args, (error, out) =>
      error?.code === 'ENOENT' ? reject(error) : resolve(!error && /\n2\d\d$/.test(out)),
    );
  });
}

const OK = 'HTTP/1.1 200 OK\r\n';
const REST = 'Content-Length: 2\r\n\r\nok';
const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n';
/** Each is written in parts, and the connection is then closed. The last item is the body that is kept. */
const SUCCESSES = {
  plain: [OK + REST, 'ok'],
  '100 Continue': [`HTTP/1.1 100 Continue\r\n\r\n${OK}${REST}`, 'ok'],
  '100 Continue, and the rest later': ['HTTP/1.1 100 Continue\r\n\r\n', OK + REST, 'ok'],
  '102 and 103 first': [
    'HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n',
    OK + REST,
    'ok',
  ],
  '20 KB of headers': [`${OK}Set-Cookie: ${'a'.repeat(20_000)}\r\n${REST}`, 'ok'],
  '200 KB of headers': [OK + `X-A: ${'a'.repeat(2000)}\r\n`.repeat(100) + REST, ''],
  'bare LF': ['HTTP/1.1 200 OK\nContent-Length: 2\n\nok', 'ok'],
  'mixed line ends': [`${OK}X-A: 1\n${REST}`, 'ok'],
  'a folded header': [`${OK}X-A: one\r\n two\r\n${REST}`, 'ok'],
  'a space before the colon': [`${OK}X-A : 1\r\n${REST}`, 'ok'],
  'a space in a name': [`${OK}Powered By: PHP\r\n${REST}`, 'ok'],
  'a line that is no header': [`${OK}Warning in line 3\r\n${REST}`, 'ok'],
  'control characters and UTF-8': [`${OK}X-Ä: é\x01\x7f\r\n${REST}`, 'ok'],
  'no reason phrase': [`HTTP/1.1 200\r\n${REST}`, 'ok'],
  'two spaces': [`HTTP/1.1  200  OK\r\n${REST}`, 'ok'],
  'lower case': [`http/1.1 200 ok\r\n${REST}`, 'ok'],
  'HTTP/2 as text': [`HTTP/2 200\r\n${REST}`, 'ok'],
  'HTTP/1.0 without a length': ['HTTP/1.0 200 OK\r\n\r\n', 'ok', 'ok'],
  'the length twice': [`${OK}Content-Length: 2\r\n${REST}`, 'ok'],
  'the length as a list': [`${OK}Content-Length: 2, 2\r\n\r\nok`, 'ok'],
  'a length and chunks': [`${OK}Content-Length: 2\r\n${CHUNKED}2\r\nok\r\n0\r\n\r\n`, 'ok'],
  'chunks with extensions and a trailer': [`${OK}${CHUNKED}1;a=b\r\no\r\n1\r\nk\r\n0\r\nX-T: 1\r\n\r\n`, 'ok'],
  'chunks with bare LF': ['HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n1\no\n1\nk\n0\n\n', 'ok'],
  'more body than its length': [`${OK}${REST} and more`, 'ok'],
  'less body than its length': [`${OK}Content-Length: 9\r\n\r\nok`, 'ok'],
  '204 with a body': [`HTTP/1.1 204 No Content\r\n${REST}`, ''],
  'an offer to upgrade': [`${OK}Upgrade: h2,h2c\r\nConnection: Upgrade\r\n${REST}`, 'ok'],
  'headers that never end': [`${OK}X-A: 1\r\n`, ''],
  'only a status line': [OK, ''],
};
const FAILURES = {
  '100 Continue, then 500': ['HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 500 No\r\n\r\n', /answered 500/],
  '503 with bare LF': ['HTTP/1.1 503 Busy\nRetry-After: 7\n\n', /answered 503/],
  '100 Continue alone': ['HTTP/1.1 100 Continue\r\n\r\n', /closed before an answer/],
  nothing: ['', /closed before an answer/],
  'a body without a status': ['{"ok":true}\n', /not HTTP.*subscriber/],
  'another protocol': ['SSH-2.0-OpenSSH_9.2\r\n', /not HTTP.*subscriber/],
  'a TLS alert': ['\x15\x03\x01\0\x02\x02F', /expects TLS.*subscriber/],
  'HTTP/2 frames': ['\0\0\0\x04\0\0\0\0\0', /only HTTP\/2.*subscriber/],
};

function answering(t, parts) {
  return startRawReceiver(t, async (socket) => {
    for (const part of parts) await sleep(5, socket.write(part));
    socket.end();
  });
}

t.test('what curl takes for a success is one, with one repeat at most', async (t) => {
  let curlSuccesses = 0;
  for (const [name, row] of Object.entries(SUCCESSES)) {
    const receiver = await answering(t, row.slice(0, -1));
    const results = [await sender.to(receiver.url)(), await sender.to(receiver.url)()];
    t.has(results, Array(2).fill({ ok: true, response: row.at(-1) }), name);
    t.ok(receiver.requests <= 3, `${name}: requests`);
    if (await curlSucceeds(receiver.url)) curlSuccesses++;
  }
  // Releases of curl differ in the oddest rows, and there a 2xx status is enough for Hooklane.
  t.ok(curlSuccesses >= Object.keys(SUCCESSES).length * 0.7, `curl took ${curlSuccesses}`);
});

t.test('what curl takes for a failure is one, and the cause is named', async (t) => {
  for (const [name, [raw, error]] of Object.entries(FAILURES)) {
    const { url } = await answering(t, [raw]);
    t.match(await sender.to(url)(), { ok: false, error }, name);
    t.notOk(await curlSucceeds(url), name);
  }
  const { url } = await answering(t, [FAILURES['503 with bare LF'][0]]);
  t.has(await sender.to(url)(), { retryAfterMs: 7000 });
});

t.test('the lenient parser reads the same however the bytes are cut, and throws only its own error', async (t) => {
  function parse(chunks) {
    const seen = { heads: [], body: '' };
    const parser = new LenientParser({
      head: (...head) => seen.heads.push(head),
      body: (chunk) => Object.assign(seen, { body: seen.body + chunk.toString('latin1') }),
      end: () => Object.assign(seen, { ended: true }),
    });
    try {
      for (const chunk of chunks) parser.read(Buffer.from(chunk, 'latin1'));
      return seen;
    } catch (error) {
      return error.code === 'bad_response' ? seen : t.error(error);
    }
  }
  const piece = fc.constantFrom(
    OK,
    REST,
    CHUNKED,
    'HTTP/1.1 100\n\n',
    '\n',
    '\r\n',
    ' x',
    '2\r\nok',
    '-1\n',
    'f'.repeat(20),
  );
  const property = fc.property(fc.array(piece, { size: 'medium' }), (pieces) => {
    const text = pieces.join('');
    return JSON.stringify(parse([text])) === JSON.stringify(parse([...text]));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 12, numRuns: 200 }));
});

async function startHttp2(t, onRequest) {
  const server = createSecureServer(tls, onRequest).on('sessionError', () => {});
  return `https://127.0.0.1:${await listen(t, server)}`;
}

t.test('a receiver that speaks only HTTP/2 is delivered to, once', async (t) => {
  const requests = [];
  const url = await startHttp2(t, async (request, response) => {
    requests.push({ ...request.headers, body: Buffer.concat(await request.toArray()).toString() });
    response.end('two');
  });
  t.has(await sender.to(`${url}/a?b`, { headers: { 'X-Own': '1' } })(), { ok: true, response: 'two' });
  t.match(requests, [{ ':path': '/a?b', 'x-own': '1', accept: '*/*', 'webhook-signature': /^v1,/, body: '{}' }]);
  t.equal(requests.length, 1);
  t.ok(await curlSucceeds(url));
});

t.test('a receiver that answers HTTP/1.1 with 505 is delivered to over HTTP/2', async (t) => {
  const server = createSecureServer({ ...tls, allowHTTP1: true }, ({ httpVersionMajor }, response) => {
    response.writeHead(httpVersionMajor === 2 ? 200 : 505).end();
  });
  t.has(await sender.to(`https://127.0.0.1:${await listen(t, server)}`)(), { status: 200 });
});

/** Writes until the other side closes. */
function flood(stream, text) {
  const more = () => {
    while (stream.writable && stream.write(text));
  };
  stream.on('drain', more);
  more();
}

t.test('an answer without end is cut by its size on every path, long before the deadline', async (t) => {
  const patient = startSender(t, { callbackCa: ca, timeoutMs: 3_600_000 });
  const endless = {
    'a body': [`${OK}\r\n`, 'x', true],
    'a lenient body': ['HTTP/1.1 200 OK\n\n', 'x', true],
    headers: [OK, 'X-A: 1\r\n', true],
    'a reason phrase': ['HTTP/1.1 200 ', 'OK', true],
    'blank lines': ['', '\r\n', false],
    '100s': ['', 'HTTP/1.1 100 Continue\r\n\r\n', false],
    '103s': ['', 'HTTP/1.1 103 Early Hints\r\n\r\n', false],
  };
  for (const [name, [start, unit, ok]] of Object.entries(endless)) {
    const { url } = await startRawReceiver(t, (socket) => {
      socket.write(start);
      flood(socket, unit.repeat(4000));
    });
    t.match(await patient.to(url)(), ok ? { ok } : { ok, error: /over 65536 bytes/ }, name);
  }
  // A token's answer is waited for, so nothing but the cap can end it.
  const token_url = await startHttp2(t, (_request, response) =>
    flood(response.writeHead(200).stream, 'x'.repeat(4000)),
  );
  const auth = { type: 'oauth2', token_url, client_id: 'a', client_secret: 'b' };
  t.match(await patient.to(token_url, { auth })(), { error: /^auth\.token_url .*over 65536 bytes/ });
});

t.test('the deadline holds on the lenient paths', async (t) => {
  const hasty = startSender(t, { callbackCa: ca, timeoutMs: 700 });
  const { url } = await startRawReceiver(t, (socket) => socket.write('HTTP/1.1 100 Continue\r\n\r\n'));
  const results = await Promise.all([hasty.to(url)(), hasty.to(await startHttp2(t, () => {}))()]);
  t.has(results, Array(2).fill({ errorCode: 'timeout' }));
});

t.test('the guard and the proxy hold on the lenient path', async (t) => {
  const receiver = await answering(t, SUCCESSES['100 Continue'].slice(0, -1));
  const proxy = await startProxy(t);
  const addresses = ['127.0.0.1'];
  const send = startSender(t, { proxyUrl: proxy.url, resolve: async () => addresses }).to(
    `http://a.test:${receiver.port}`,
  );
  t.has(await send(), { ok: true });
  t.equal(proxy.targets.length, 2);
  addresses[0] = '127.0.0.2';
  t.has(await send(), { errorCode: 'address_refused' });
  t.equal(proxy.targets.length, 2);
});

const STALE = {
  closed: (socket) => socket.end(),
  reset: (socket) => socket.resetAndDestroy(),
  'closed with a 408': (socket) => socket.end('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n'),
};
for (const [name, drop] of Object.entries(STALE)) {
  t.test(`a kept connection that is ${name} as the request leaves is replaced within the attempt`, async (t) => {
    const receiver = await startRawReceiver(t, (socket, n) => (n === 1 ? socket.write(OK + REST) : drop(socket)));
    const send = sender.to(receiver.url);
    await Promise.all([send(), send()]);
    t.has([await send(), await send()], Array(2).fill({ ok: true }));

    const never = await startRawReceiver(t, drop);
    t.has(await sender.to(never.url)(), { ok: false });
    t.equal(never.requests, 1, 'a new connection is not tried again');
  });
}

t.test('an answer that comes before a large body has been read counts', async (t) => {
  for (const status of [200, 413]) {
    const server = createServer((socket) => {
      socket.once('data', () => socket.write(`HTTP/1.1 ${status} Early\r\n${REST}`, () => socket.destroy()));
    });
    const send = sender.to(`http://127.0.0.1:${await listen(t, server)}`, { body: Buffer.alloc(8_000_000) });
    t.has([await send(), await send(), await send()], Array(3).fill({ status }));
  }
});

/** A listener whose queue is full, so that the kernel drops further SYNs until `accept()`, as a far host delays them. */
async function startStalledListener(t, host, port) {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(
    `const { parentPort, workerData: { gate, host, port } } = require('node:worker_threads');
     const server = require('node:http').createServer((request, response) => response.end(host));
     server.listen({ host, port, backlog: 1 }, () => {
       parentPort.postMessage(server.address().port);
       Atomics.wait(gate, 0, 0);
     });`,
    { eval: true, execArgv: [], env: {}, workerData: { gate, host, port } },
  );
  const [bound] = await once(worker, 'message');
  const fillers = [1, 2].map(() => connect(bound, host).on('error', () => {}));
  await Promise.all(fillers.map((socket) => once(socket, 'connect')));
  t.teardown(() => {
    for (const socket of fillers) socket.destroy();
    return worker.terminate();
  });
  return { port: bound, accept: () => Atomics.notify(gate, 0, Atomics.store(gate, 0, 1)) };
}

t.test('a far address is waited for while the others are tried', { skip: process.platform !== 'linux' }, async (t) => {
  const far = await startStalledListener(t, '127.0.0.1', 0);
  await startStalledListener(t, '127.0.0.2', far.port);
  const to = (addresses, timeoutMs = 20_000) =>
    startSender(t, { timeoutMs, allowed: ['127.0.0.0/29'], resolve: async () => addresses }).to(
      `http://a.test:${far.port}`,
    );

  t.match(await to(['127.0.0.2', '127.0.0.3'], 600)(), { error: /^Timed out.*No connection came about.*subscriber/ });
  t.match(await to(['127.0.0.3', '127.0.0.4'])(), { error: /^The connection was refused[^\d]*$/ });
  const orders = [
    ['127.0.0.1', '127.0.0.2'],
    ['127.0.0.1', '127.0.0.3'],
    ['127.0.0.2', '127.0.0.3', '127.0.0.1'],
  ];
  const results = Promise.all(orders.map((addresses) => to(addresses)()));
  await sleep(600);
  far.accept();
  t.has(await results, Array(3).fill({ ok: true, response: '127.0.0.1' }));
});

t.test('a host that moves is followed within a minute, however busy or quiet', async (t) => {
  const serve = (name) => createHttpServer((_request, response) => response.end(name));
  const port = await listen(t, serve('old'));
  await listen(t, serve('new'), '127.0.0.2', port);
  let now = Date.now();
  t.capture(Date, 'now', () => now);

  for (const [everyMs, connection] of [
    [1000, 'keep-alive'],
    [15_000, 'keep-alive'],
    [120_000, 'close'],
  ]) {
    let address = '127.0.0.1';
    const resolve = cachingResolver(async () => [address]);
    const moving = startSender(t, { allowed: ['127.0.0.0/30'], resolve });
    const send = moving.to(`http://a.test:${port}`);
    t.has(await send(), { response: 'old' });
    address = '127.0.0.2';
    // A quiet subscription's connection is gone by its next event, and only the resolver's answer is left.
    const later =
      connection === 'close'
        ? startSender(t, { allowed: ['127.0.0.0/30'], resolve }).to(`http://a.test:${port}`)
        : send;
    const movedAt = now;
    do now += everyMs;
    while ((await later()).response === 'old' && now < movedAt + 300_000);
    t.ok(now - movedAt <= Math.max(60_000, everyMs), `one every ${everyMs} ms: after ${now - movedAt} ms`);
  }
});

t.test('Accept and User-Agent are sent, unless the subscription has its own', async (t) => {
  const { url, requests } = await startReceiver(t);
  await sender.to(url)();
  await sender.to(url, { headers: { Accept: 'text/xml' } })();
  t.match(requests, [
    { headers: { accept: /^\*\/\*$/, 'user-agent': /^Hooklane\// } },
    { headers: { accept: /^text\/xml$/, 'user-agent': /^Hooklane\// } },
  ]);
});

t.test('each common TLS and network failure says who must do what', async (t) => {
  const https = async (options) => `https://127.0.0.1:${await listen(t, createHttpsServer({ ...tls, ...options }))}`;
  const plain = await startReceiver(t);
  const notFound = () => Promise.reject(Object.assign(new Error('x'), { code: 'ENOTFOUND' }));
  const cases = [
    [sender.to(`https://127.0.0.1:${plain.port}`), /does not speak TLS.*subscriber.*http:/],
    [sender.to((await https()).replace('https', 'http')), /subscriber.*https:/],
    [sender.to((await https()).replace('127.0.0.1', 'other.test')), /does not match.*subscriber/],
    [startSender(t).to(await https()), /intermediate.*tls\.ca\. The operator.*WEBHOOK_CA_FILE/],
    [sender.to(await https({ requestCert: true })), /client certificate/],
    [sender.to(await https({ requestCert: true, maxVersion: 'TLSv1.2' })), /client certificate/],
    [sender.to(await https({ minVersion: 'TLSv1', maxVersion: 'TLSv1.1' })), /subscriber.*TLS 1\.2/],
    [startSender(t, { resolve: notFound }).to('http://typo.test'), /not found.*subscriber/],
  ];
  for (const [send, error] of cases) {
    const result = await send();
    t.match(result.error, error);
    t.notMatch(result.error, /routines|openssl/i);
  }
  const textOf = (code) =>
    describeFailure({ code, syscall: 'connect', message: `connect ${code} 10.1.2.3` }, { origin: 'http://a.test' }, 1);
  t.match(textOf('CERT_HAS_EXPIRED'), /expired.*subscriber must renew/);
  t.match(textOf('EMFILE'), /no fault of the receiver.*The operator must/);
  for (const code of ['EHOSTUNREACH', 'ENETUNREACH', 'EODD']) t.match(textOf(code), /^[^\d]*(subscriber|IPv6)/);
});

t.test('a name with a final dot matches its certificate', async (t) => {
  const { port } = await startReceiver(t, undefined, { tls });
  t.has(await sender.to(`https://receiver.test.:${port}`)(), { ok: true });
});

t.test('WEBHOOK_NO_PROXY takes hosts, suffixes and networks, each perhaps with a port', async (t) => {
  const exempts = (entry, host, address = '192.0.2.1') => isExempt([parseProxyExemption(entry)], host, address, 443);
  for (const entry of ['*', 'corp.test', '.corp.test', '*.CORP.test', 'a.corp.test:443', 'corp.test.', '192.0.2.0/24'])
    t.ok(exempts(entry, 'a.corp.test'), entry);
  for (const entry of ['orp.test', 'b.corp.test', 'corp.test:80', 'corp', '192.0.2.2', '192.0.2.1:80', '::/0'])
    t.notOk(exempts(entry, 'a.corp.test'), entry);
  t.ok(exempts('[fd00::1]:443', 'a.test', 'fd00::1'));
  t.ok(exempts('bücher.test', 'xn--bcher-kva.test'));
  for (const entry of ['http://a.test', '10.*', '10.0', '10.0.0.0/33', 'a b', '.'])
    t.equal(parseProxyExemption(entry), undefined);
});

t.test('an exempt host is reached without the proxy, but not without the guard', async (t) => {
  const [proxy, { port }] = await Promise.all([startProxy(t), startReceiver(t)]);
  const { noProxy } = parseSettings({ WEBHOOK_NO_PROXY: '192.0.2.0/24, .corp.test' });
  const resolve = async (name) => [name === 'barred.corp.test' ? '127.0.0.2' : '127.0.0.1'];
  const { to } = startSender(t, { proxyUrl: proxy.url, noProxy, resolve });
  t.has(await to(`http://hooks.corp.test:${port}`)(), { ok: true });
  t.has(await to(`http://barred.corp.test:${port}`)(), { errorCode: 'address_refused' });
  t.same(proxy.targets, []);
  t.has(await to(`http://elsewhere.test:${port}`)(), { ok: true });
  t.equal(proxy.targets.length, 1);
});

t.test('no connection is left open by an attempt that timed out in its handshake', async (t) => {
  const server = createHttpServer().on('clientError', (_error, socket) => socket.resume());
  const port = await listen(t, server);
  t.match(await startSender(t, { timeoutMs: 300 }).to(`https://127.0.0.1:${port}`)(), { errorCode: 'timeout' });
  await until(() => new Promise((resolve) => server.getConnections((_error, count) => resolve(count === 0))));
});
