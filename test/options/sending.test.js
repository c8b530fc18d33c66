import { execFile } from 'node:child_process';
import { createHmac, randomBytes, X509Certificate } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { verify as verifyAsGitHub } from '@octokit/webhooks-methods';
import Stripe from 'stripe';
import { Webhook as SvixWebhook } from 'svix';
import t from 'tap';
import { signatureFault } from '../../dist/cli/listen/verify.js';
import { newPrivateKey, publicKeyOf, readPublicKey } from '../../dist/src/domain/signature.js';
import { makeCertificates } from '../support/certificates.js';
import { expectStatus } from '../support/client.js';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { hang, inTurn, startSubscriber } from '../support/subscriber.js';

const env = { WEBHOOK_RETRY_SCHEDULE: '1h', WEBHOOK_MAX_TIMEOUT: '40s' };
const hooklane = await startInProcess(t, { env });
const [server, clientA, clientB] = await Promise.all([1, 2, 3].map(() => makeCertificates(t)));
const mutualTls = { ...server.tls, ca: [clientA.ca, clientB.ca], requestCert: true };
const folder = t.testdir();
const PAYLOAD = { text: 'é😀 "quoted"', amount: 120 };

async function deliverOne({ trigger, receiver }, payload = PAYLOAD) {
  const count = receiver.requests.length;
  await trigger(payload);
  return (await receiver.received(count + 1))[count];
}

const rotate = ({ account, path }, body) => expectStatus(200, account.post(`${path}/secret`, body));

async function passes(check) {
  try {
    return (await check()) !== false;
  } catch {
    return false;
  }
}

const VERIFIERS = {
  github: ({ body, headers }, secret) => verifyAsGitHub(secret, `${body}`, headers['x-hub-signature-256']),
  stripe: ({ body, headers }, secret) =>
    Stripe.webhooks.signature.verifyHeader(body, headers['stripe-signature'], secret, 300),
  // Shopify's documented recipe: the base64 of an HMAC-SHA256 of the raw body, under the secret's text.
  shopify: ({ body, headers }, secret) =>
    headers['x-shopify-hmac-sha256'] === createHmac('sha256', secret).update(body).digest('base64'),
  svix: ({ body, headers }, secret) =>
    new SvixWebhook(secret).verify(
      `${body}`,
      Object.fromEntries(Object.entries(headers).filter(([name]) => /^svix-/.test(name))),
    ),
};
const verdicts = (scheme, request, secrets) =>
  Promise.all(secrets.map((secret) => passes(() => VERIFIERS[scheme](request, secret))));

/** By the openssl command, over the content that Standard Webhooks specifies for `v1a`. */
async function opensslVerifies({ id, headers, body }, publicKey) {
  const [key, content, signature] = [1, 2, 3].map(() => join(folder, randomBytes(8).toString('hex')));
  await writeFile(key, Buffer.from(`MCowBQYDK2VwAyEA${publicKey.slice('whpk_'.length)}`, 'base64'));
  await writeFile(content, `${id}.${headers['webhook-timestamp']}.${body}`);
  for (const given of headers['webhook-signature'].split(' ').filter((text) => text.startsWith('v1a,'))) {
    await writeFile(signature, Buffer.from(given.slice(4), 'base64'));
    const args = ['pkeyutl', '-verify', '-pubin', '-keyform', 'DER', '-inkey', key, '-rawin', '-in', content];
    if (await passes(() => promisify(execFile)('openssl', [...args, '-sigfile', signature]))) return true;
  }
  return false;
}

for (const [scheme, carriesTwo] of Object.entries({ github: false, shopify: false, stripe: true, svix: true })) {
  t.test(`${scheme}: its verifier takes the subscription's secret or its own, through rotations`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, { signature: { scheme } });
    const first = subscriber.subscription.secret;
    const own = [1, 2].map((n) => (scheme === 'svix' ? `whsec_${randomBytes(12).toString('base64')}` : `légacy ${n}`));
    const request = await deliverOne(subscriber);
    t.same(await verdicts(scheme, request, [first, own[0]]), [true, false]);
    t.doesNotThrow(() => request.verify(first), 'beside the standard headers');

    const { secret: second } = await rotate(subscriber);
    t.same(await verdicts(scheme, await deliverOne(subscriber), [first, second]), [carriesTwo, true]);

    for (const secret of own) await subscriber.patch({ signature: { scheme, secret } });
    t.same(await verdicts(scheme, await deliverOne(subscriber), own), [carriesTwo, true]);
    t.strictSame((await subscriber.state()).signature, { scheme, has_secret: true });

    await rotate(subscriber, { expire_previous: true });
    t.same(await verdicts(scheme, await deliverOne(subscriber), [second, ...own]), [false, false, true]);
  });
}

t.test('a custom scheme signs what it says, and a renamed header keeps the secret', async (t) => {
  const signature = {
    scheme: 'custom',
    header: 'X-Sig',
    algorithm: 'sha512',
    encoding: 'base64url',
    content: 'v0:{id}:{timestamp}:{body}:end',
    value: 's={signature};t={timestamp}',
    separator: ';',
    timestamp_header: 'X-Time',
  };
  const subscriber = await startSubscriber(t, hooklane, { signature: { ...signature, secret: 'old secret' } });
  await subscriber.patch({ signature: { ...signature, secret: 'new secret' } });
  await subscriber.patch({ signature: { ...signature, header: 'X-Renamed' } });
  const { id, headers, body } = await deliverOne(subscriber);
  const time = headers['x-time'];
  const sign = (secret) => createHmac('sha512', secret).update(`v0:${id}:${time}:${body}:end`).digest('base64url');
  t.has(headers, { 'x-sig': undefined, 'x-renamed': `s=${sign('new secret')};s=${sign('old secret')};t=${time}` });
});

t.test("the operator's scheme is that of new subscriptions which give none", async (t) => {
  const WEBHOOK_DEFAULT_SIGNATURE = '{"scheme": "github", "header": "X-Acme"}';
  const api = await startInProcess(t, { redis: hooklane.redis, roles: ['api'], env: { WEBHOOK_DEFAULT_SIGNATURE } });
  const earlier = await startSubscriber(t, hooklane);
  const again = api.as(earlier.account.token).post('/subscribe', { event: earlier.event, url: earlier.receiver.url });
  t.has(await expectStatus(200, again), { signature: null });
  t.has((await startSubscriber(t, api, { signature: null })).subscription, { signature: null });

  const subscriber = await startSubscriber(t, api);
  const { body, headers } = await deliverOne(subscriber);
  t.ok(await verifyAsGitHub(subscriber.subscription.secret, `${body}`, headers['x-acme']));
  await t.rejects(
    startInProcess(t, { redis: hooklane.redis, env: { WEBHOOK_DEFAULT_SIGNATURE: 'custom' } }),
    /WEBHOOK_DEFAULT_SIGNATURE/,
  );
});

t.test('ed25519 signs for the public key, and overlaps the key or secret that it replaces', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  const { public_key: first } = await subscriber.patch({ signing: 'ed25519' });
  const switched = await deliverOne(subscriber);
  t.ok(await opensslVerifies(switched, first));
  t.doesNotThrow(() => switched.verify(subscriber.subscription.secret));

  const { public_key: second } = await rotate(subscriber, { overlap: '7d' });
  const both = await deliverOne(subscriber);
  t.same([await opensslVerifies(both, first), await opensslVerifies(both, second)], [true, true]);

  const secret = newPrivateKey();
  const answers = [await rotate(subscriber, { secret, expire_previous: true }), await subscriber.state()];
  t.has(answers, Array(2).fill({ public_key: publicKeyOf(secret) }));
  t.notMatch(JSON.stringify(answers), 'whsk_');
  const last = await deliverOne(subscriber);
  t.same([await opensslVerifies(last, second), await opensslVerifies(last, publicKeyOf(secret))], [false, true]);

  const listen = (key, body) => signatureFault([readPublicKey(key)], last.headers, body);
  t.equal(listen(publicKeyOf(secret), last.body), undefined, 'hooklane listen');
  t.match(
    [listen(second, last.body), listen(publicKeyOf(secret), Buffer.from('{}'))],
    [/no signature/, /no signature/],
  );
});

t.test('the examples of the two pages run, and the verifier among them works', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  const { account, subscription } = subscriber;
  const variables = { HOOKLANE_URL: hooklane.url, SUBSCRIPTION_ID: subscription.id, ACCOUNT_TOKEN: account.token };
  const pages = ['signatures', 'receivers'].map((name) => readFile(new URL(`../../docs/${name}.md`, import.meta.url)));
  const blocks = [...(await Promise.all(pages)).join('').matchAll(/^```(\w+)\n(.*?)^```/gms)];
  const file = join(folder, 'verify.mjs');
  let answer;
  for (const [, language, code] of blocks) {
    if (language === 'js') await writeFile(file, code);
    if (language === 'json') t.match(answer, JSON.parse(code.replaceAll('…', '')));
    if (language !== 'sh') continue;
    const script = code.replace('curl', 'curl -q -sSf');
    const { stdout } = await promisify(execFile)('sh', ['-c', script], {
      env: { PATH: process.env.PATH, ...variables },
    });
    answer = JSON.parse(stdout);
  }
  const { isAuthentic } = await import(pathToFileURL(file));
  const [{ headers, body }, { public_key }] = [await deliverOne(subscriber), await subscriber.state()];
  t.same([isAuthentic(public_key, headers, body), isAuthentic(public_key, headers, body.subarray(1))], [true, false]);
});

t.test('a secret with wrong padding is shown as verifiers read it', async (t) => {
  const secret = `whsec_${randomBytes(32).toString('base64')}`;
  for (const given of [secret.slice(0, -1), `${secret}==`]) {
    const { subscription, account, event, receiver } = await startSubscriber(t, hooklane, { secret: given });
    t.equal(subscription.secret, secret);
    await expectStatus(200, account.post('/subscribe', { event, url: receiver.url, secret: given }));
  }
});

t.test("a certificate or CA serves its own subscription and no other on the receiver's origin", async (t) => {
  const peers = [];
  const respond = (_request, { socket }) => peers.push(socket.getPeerCertificate().serialNumber) && 200;
  const receiver = await startReceiver(t, respond, { tls: mutualTls });
  const account = await hooklane.account();
  let count = 0;
  const subscribe = (tls) => account.subscribe('never', `${receiver.url}/${count++}`, { tls });
  const test = ({ id }) => expectStatus(200, account.post(`/subscriptions/${id}/test`));
  const a = await subscribe({ ...clientA.tls, ca: server.ca });
  // A bundle as people keep it: Windows line ends, and the CA first.
  const b = await subscribe({
    cert: (clientB.ca + clientB.tls.cert).replaceAll('\n', '\r\n'),
    key: clientB.tls.key,
    ca: server.ca,
  });
  const others = [await subscribe({ ca: server.ca }), await subscribe(clientA.tls), await subscribe(null)];

  for (const subscription of [a, b, a, b]) t.has(await test(subscription), { success: true });
  const [ofA, ofB] = [clientA, clientB].map(({ tls }) => new X509Certificate(tls.cert));
  t.match(await Promise.all(others.map(test)), [
    { error: /client certificate/ },
    { error: /not trusted/ },
    { error: /not trusted/ },
  ]);
  t.same(
    peers,
    [ofA, ofB, ofA, ofB].map(({ serialNumber }) => serialNumber),
  );
  t.strictSame(a.tls, { subject: 'CN=Test server', expires_at: new Date(ofA.validTo).toISOString(), has_ca: true });
  t.notMatch(JSON.stringify(await account.get('/subscriptions')), 'BEGIN');
});

t.test('success_codes, timeout and retry_schedule hold for their subscription, until set to null', async (t) => {
  const options = { success_codes: [409, '200-204'], timeout: '40s', retry_schedule: '10ms, 20ms' };
  const subscriber = await startSubscriber(t, hooklane, { respond: inTurn(205, 500, 409), ...options });
  t.has(subscriber.subscription, options);
  await subscriber.trigger();
  t.match(await subscriber.attempts(3), [{ outcome: 'retrying' }, { outcome: 'retrying' }, { outcome: 'delivered' }]);

  t.has(await subscriber.patch({ success_codes: null, retry_schedule: null }), { success_codes: null, timeout: '40s' });
  t.has(await subscriber.sendTest(), { success: false, status_code: 409 });
  subscriber.receiver.respond = hang;
  await subscriber.patch({ timeout: '50ms' });
  t.match(await subscriber.sendTest(), { error: /timeout of 50 ms/ });
});

t.test('a template shapes deliveries, batches, replays and tests, and is signed and previewed as sent', async (t) => {
  const template = { text: '{{event}}: {{payload.text}}', n: '{{payload.amount}}' };
  const subscriber = await startSubscriber(t, hooklane, { template, signature: { scheme: 'github' } });
  const { account, receiver, subscription, event } = subscriber;
  const request = await deliverOne(subscriber);
  t.strictSame(request.verify(subscription.secret), { text: `${event}: ${PAYLOAD.text}`, n: 120 });
  t.same(await verdicts('github', request, [subscription.secret]), [true]);

  const preview = (client, body) => client.post('/template/preview', { template, ...body });
  t.has(await preview(account, { event_id: request.id }), { status: 200, body: { body: `${request.body}` } });
  t.has(await preview(account, { event: 'a', payload: { amount: 1 } }), { body: { body: '{"text":"a: ","n":1}' } });
  const hidden = await hooklane.trigger('x', 1, { accounts: ['other'] });
  t.has(await preview(account, { event_id: hidden.id }), { status: 404 });

  await subscriber.drained();
  await subscriber.replay({ event_ids: [request.id] });
  t.same((await receiver.received(2))[1].body, request.body);
  await subscriber.drained();
  await subscriber.sendTest();
  t.strictSame(receiver.requests[2].json(), { text: 'hooklane.test: ', n: null });

  await subscriber.patch({ batch_size: 10, template: '{{payload.amount}}' });
  await subscriber.withBacklog(async () => [
    await subscriber.trigger({ amount: 1 }),
    await subscriber.trigger({ amount: 2 }),
  ]);
  t.equal(`${(await receiver.received(4))[3].body}`, '[1,2]');
});

t.test('an output over the limit fails its own delivery, and its neighbours in a batch arrive', async (t) => {
  const options = { template: '{{payload}}'.repeat(100), batch_size: 10, retry_schedule: '10ms,10ms' };
  const subscriber = await startSubscriber(t, hooklane, options);
  const ids = await subscriber.withBacklog(async () => {
    const triggered = [];
    for (const length of [6000, 6000, 20_000, 1]) triggered.push(await subscriber.trigger('x'.repeat(length)));
    return triggered;
  });
  const state = await subscriber.until(({ backlog, failed_count }) => backlog === 0 && failed_count === 1);
  t.ok(state.is_active && state.failure_count <= 1);
  const lengths = subscriber.receiver.requests.map((request) => request.json().map((item) => item.length));
  t.same(lengths.sort(), [[100], [600_000], [600_000]]);
  const failures = (await subscriber.attempts(4)).filter(({ success }) => !success);
  t.same([...new Set(failures.map(({ event_id }) => event_id))], [ids[2]]);
  t.match(failures[0].error, /template's output.*over the limit of 1048576 bytes/);
});

t.test('a bad value gets a 400 that names its field, and a repeat that differs a 409', async (t) => {
  const { account, path, event, receiver } = await startSubscriber(t, hooklane, {
    tls: server.tls,
    headers: { 'X-Own': '1' },
  });
  const custom = { scheme: 'custom', header: 'X-Sig' };
  const oauth2 = { type: 'oauth2', token_url: receiver.url, client_id: 'a', client_secret: 'b' };
  const bad = {
    success_codes: ['', '2xx', [199], '299-200', [], 200].map((success_codes) => ({ success_codes })),
    timeout: ['41s', '0', '5', 5].map((timeout) => ({ timeout })),
    retry_schedule: ['5', [], ['0s'], '400d', Array(51).fill('1s')].map((retry_schedule) => ({ retry_schedule })),
    signing: [{ signing: 'rsa' }],
    secret: [
      { secret: 'whsk_AAAA' },
      { secret: `whsk_${randomBytes(64).toString('base64')}` },
      { secret: newPrivateKey(), signing: 'hmac' },
    ],
    'signature.scheme': [{ signature: { scheme: 'slack' } }],
    'signature.header': [undefined, 'Host', 'webhook-signature', 'x-own', 'a b'].map((header) => ({
      signature: { ...custom, header },
    })),
    'signature.algorithm': [
      { signature: { ...custom, algorithm: 'md4' } },
      { signature: { scheme: 'github', algorithm: 'sha1' } },
    ],
    'signature.content': ['{timestamp}', '{body}{nonce}'].map((content) => ({ signature: { ...custom, content } })),
    'signature.value': ['s=', '{signature}\r\nX: 1', '{body}{signature}'].map((value) => ({
      signature: { ...custom, value },
    })),
    'signature.secret': [
      ...['short', 'é'.repeat(129)].map((secret) => ({ signature: { ...custom, secret } })),
      { signature: { scheme: 'svix', secret: 'not base64!' } },
    ],
    'tls.key': [{ ...clientA.tls, key: clientB.tls.key }, { cert: clientA.tls.cert }, { ...clientA.tls, key: 'x' }].map(
      (tls) => ({ tls }),
    ),
    'tls.cert': [{ tls: { ...clientA.tls, cert: clientA.tls.key } }],
    'tls.ca': [{ tls: { ca: '/etc/ssl/ca.pem' } }],
    tls: [{ tls: {} }, { tls: clientA.tls, url: 'http://127.0.0.1:1' }],
    template: ['{{nope}}', '{{#if payload}}', '{{payload..a}}', 'x'.repeat(40_000), [2 ** 60]].map((template) => ({
      template,
    })),
    'auth.params': [{ client_secret: 'c' }, { a: 1 }].map((params) => ({ auth: { ...oauth2, params } })),
  };
  for (const [field, bodies] of Object.entries(bad)) {
    for (const body of bodies) {
      const { status, body: problem } = await account.patch(path, body);
      t.ok(status === 400 && problem.detail.startsWith(field), `${field}: ${problem.detail}`);
    }
  }
  const differing = {
    timeout: '1s',
    signing: 'ed25519',
    signature: { scheme: 'stripe' },
    tls: clientA.tls,
    template: 0,
  };
  const answer = await expectStatus(409, account.post('/subscribe', { event, url: receiver.url, ...differing }));
  for (const name of Object.keys(differing)) t.match(answer.detail, name);
});

t.test('the options are sealed, and work after export, import and rekey', async (t) => {
  const source = await startInProcess(t, { roles: ['api'] });
  const receiver = await startReceiver(t, undefined, { tls: mutualTls });
  const account = await source.account();
  const secrets = { secret: newPrivateKey(), signature: { scheme: 'stripe', secret: 'a legacy secret' } };
  const options = {
    ...secrets,
    tls: { ...clientA.tls, ca: server.ca },
    template: ['{{payload}}'],
    success_codes: '200',
  };
  const { id, public_key } = await account.subscribe('moved', receiver.url, options);
  const file = join(folder, 'export.jsonl');
  t.equal(await runCommand(t, ['export', file], source.env).exited, 0);
  const exported = await readFile(file, 'utf8');
  t.match(exported, id);
  for (const text of ['PRIVATE KEY', 'whsk_', 'a legacy secret']) t.notMatch(exported, text);

  const redis = await startRedis(t);
  const key = randomBytes(32).toString('base64');
  const both = {
    ...TEST_ENV,
    WEBHOOK_REDIS_URL: redis.url,
    WEBHOOK_ENCRYPTION_KEY: `${key},${TEST_ENV.WEBHOOK_ENCRYPTION_KEY}`,
  };
  for (const args of [['import', file], ['rekey']]) t.equal(await runCommand(t, args, both).exited, 0);
  const restored = await startInProcess(t, { redis, env: { WEBHOOK_ENCRYPTION_KEY: key } });
  await restored.trigger('moved', 7);
  const [request] = await receiver.received(1);
  t.equal(`${request.body}`, '[7]');
  t.ok(await opensslVerifies(request, public_key));
  t.same(await verdicts('stripe', request, ['a legacy secret']), [true]);
});
