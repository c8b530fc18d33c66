import { gzipSync } from 'node:zlib';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startSubscriber } from '../support/subscriber.js';

const lookups = [];
let failingLookups = 0;
async function resolver(hostname) {
  lookups.push(hostname);
  if (failingLookups-- > 0) throw Object.assign(new Error('try again'), { code: 'EAI_AGAIN' });
  return ['127.0.0.1'];
}
const env = { WEBHOOK_RETRY_SCHEDULE: '20ms', WEBHOOK_TIMEOUT: '1m' };
const hooklane = await startInProcess(t, { env, resolver });

t.test('the payload has the same bytes in the delivery and in the log', async (t) => {
  const payload = '{"b":1,"2":1,"id":9007199254740993,"p":1.10,"s":"é😀"}';
  const { receiver, account, event, subscription } = await startSubscriber(t, hooklane);
  const { id } = await expectStatus(
    202,
    hooklane.producer.post('/trigger', `{"event":"${event}","payload":${payload}}`),
  );

  const [request] = await receiver.received(1);
  t.ok(request.body.toString().endsWith(`"payload":${payload}}`));
  t.doesNotThrow(() => request.verify(subscription.secret));
  t.ok((await account.get(`/events/${id}`)).text.includes(`"payload":${payload}`));
});

t.test('a pasted URL is trimmed, its name is sent as punycode, and its credentials become Basic', async (t) => {
  const url = ({ port }) => ` http://u:p%40ss@bücher.test:${port}/a%20b?c=d#top\n`;
  const { receiver, subscription, trigger } = await startSubscriber(t, hooklane, { url });
  const host = `xn--bcher-kva.test:${receiver.port}`;
  t.equal(subscription.url, `http://${host}/a%20b?c=d`);

  await trigger();
  const [{ path, headers }] = await receiver.received(1);
  t.equal(path, '/a%20b?c=d');
  t.has(headers, { host, authorization: `Basic ${btoa('u:p@ss')}` });
  t.equal(lookups.at(-1), 'xn--bcher-kva.test');
});

t.test('a resolver that fails once causes an ordinary retry', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { url: ({ port }) => `http://flaky.test:${port}` });
  failingLookups = 1;
  await subscriber.trigger();
  t.match(await subscriber.attempts(2), [
    { outcome: 'retrying', error: /could not be resolved/ },
    { outcome: 'delivered' },
  ]);
});

const ok = (body, headers) => () => ({ status: 200, body, headers });
const ODD_SUCCESSES = {
  'an empty 204': [() => 204, ''],
  '5 MB of text': [ok('x'.repeat(5_000_000)), 'x'.repeat(1024)],
  gzip: [ok(gzipSync('thanks'), { 'content-encoding': 'gzip' }), '[gzip data]'],
  'binary data': [ok(Buffer.from([0xff, 0, 0xfe])), '[binary data]'],
  'text that is not UTF-8': [ok(Buffer.from('café!', 'latin1')), 'caf\ufffd!'],
  'headers and then silence': [(_request, response) => response.flushHeaders(), ''],
  'a body that breaks off': [(_request, response) => void response.write('par', () => response.destroy()), 'par'],
  'early hints and then 200': [
    (_request, response) => response.writeEarlyHints({ link: '</a>; rel=preload' }, () => response.end('done')),
    'done',
  ],
};
for (const [name, [respond, response]] of Object.entries(ODD_SUCCESSES)) {
  t.test(`an answer of ${name} is one success`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { respond });
    await subscriber.trigger();
    await subscriber.drained();
    t.has(await subscriber.attempts(1), [{ outcome: 'delivered', response }]);
    t.equal(subscriber.receiver.requests.length, 1);
  });
}

t.test('an answer that is not HTTP is a failed attempt', async (t) => {
  const respond = (_request, response) => void response.socket.end('220 mail.test ESMTP\r\n');
  const subscriber = await startSubscriber(t, hooklane, { respond });
  await subscriber.trigger();
  t.match(await subscriber.attempts(1), [{ success: false, status_code: null, error: /HTTP/ }]);
});

t.test('deliveries one after another share a connection', async (t) => {
  const sockets = new Set();
  const respond = (_request, response) => sockets.add(response.socket) && 200;
  const subscriber = await startSubscriber(t, hooklane, { respond, concurrency: 1 });
  await subscriber.triggerMany(20);
  await subscriber.receiver.received(20);
  t.ok(sockets.size < 10, `${sockets.size} connections`);
});
