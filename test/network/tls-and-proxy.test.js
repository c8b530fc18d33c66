import t from 'tap';
import { makeCertificates } from '../support/certificates.js';
import { startInProcess } from '../support/hooklane.js';
import { startProxy } from '../support/proxy.js';
import { startSubscriber } from '../support/subscriber.js';

const { tls, caFile } = await makeCertificates(t, ['receiver.test', '127.0.0.1']);
const names = {};
const resolver = async (name) => names[name] ?? ['127.0.0.1'];
const start = (t, env) => startInProcess(t, { resolver, env: { WEBHOOK_RETRY_SCHEDULE: '1h', ...env } });
const at = (origin) => ({ tls: origin.startsWith('https') ? tls : undefined, url: ({ port }) => `${origin}:${port}` });

async function firstAttempt(subscriber) {
  await subscriber.trigger();
  return (await subscriber.attempts(1))[0];
}

async function assertDelivers(t, hooklane, origin) {
  const subscriber = await startSubscriber(t, hooklane, at(origin));
  const { receiver, subscription } = subscriber;
  t.match(await firstAttempt(subscriber), { success: true }, origin);
  const [{ headers, verify }] = receiver.requests;
  t.has(headers, { host: new URL(subscription.url).host, 'proxy-authorization': undefined });
  t.doesNotThrow(() => verify(subscription.secret));
  return receiver.port;
}

async function assertFails(t, hooklane, origin, error) {
  const subscriber = await startSubscriber(t, hooklane, at(origin));
  t.match(await firstAttempt(subscriber), { success: false, error });
  t.same(subscriber.receiver.requests, []);
}

t.test("a receiver behind a private CA is refused with the setting's name", async (t) => {
  await assertFails(t, await start(t), 'https://receiver.test', /not trusted.*WEBHOOK_CA_FILE/);
});

t.test('with WEBHOOK_CA_FILE it is reached, under the names of its certificate only', async (t) => {
  const hooklane = await start(t, { WEBHOOK_CA_FILE: caFile });
  await assertDelivers(t, hooklane, 'https://receiver.test');
  await assertDelivers(t, hooklane, 'https://127.0.0.1');
  await assertFails(t, hooklane, 'https://other.test', /does not match/);
});

for (const [kind, proxyTls] of Object.entries({ http: undefined, https: tls })) {
  t.test(`through an ${kind} proxy`, async (t) => {
    const proxy = await startProxy(t, { tls: proxyTls });
    const env = { WEBHOOK_PROXY_URL: proxy.url, WEBHOOK_CA_FILE: caFile, WEBHOOK_ALLOW_NETWORKS: '127.0.0.1' };
    const hooklane = await start(t, env);

    t.test('http and https receivers are reached, and the proxy is given the checked address', async (t) => {
      for (const origin of ['http://receiver.test', 'https://receiver.test', 'http://127.0.0.1', 'https://127.0.0.1']) {
        const port = await assertDelivers(t, hooklane, origin);
        t.same(proxy.targets.splice(0), [`127.0.0.1:${port}`]);
      }
    });

    t.test('a refused address is never given to the proxy', async (t) => {
      const subscriber = await startSubscriber(t, hooklane, at(`http://moving-${kind}.test`));
      names[`moving-${kind}.test`] = ['127.0.0.2'];
      t.match(await firstAttempt(subscriber), { error: /WEBHOOK_ALLOW_NETWORKS/ });
      t.same(proxy.targets, []);
    });

    t.test("the receiver's certificate is still checked against its name", async (t) => {
      await assertFails(t, hooklane, 'https://other.test', /does not match/);
    });

    t.test('a refusal by the proxy names the setting and not the login, and is not bypassed', async (t) => {
      proxy.login = 'egress:changed';
      await assertFails(
        t,
        hooklane,
        'http://receiver.test',
        /^The egress proxy \(WEBHOOK_PROXY_URL\) answered 407\. The operator [^@]*$/,
      );
      t.notMatch(hooklane.logs(), /p@ss|p%40ss/);
    });
  });
}
