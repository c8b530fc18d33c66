import { randomBytes } from 'node:crypto';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const env = { WEBHOOK_RETRY_SCHEDULE: '1h' };
const hooklane = await startProcesses(t, { env });
const ownSecret = () => `whsec_${randomBytes(24).toString('base64')}`;
t.jobs = 4;

/** Triggers an event, and returns the request that delivered it. */
async function deliverOne({ trigger, receiver }) {
  const id = await trigger();
  return (await receiver.received(1, (request) => request.id === id && request.status === 200))[0];
}

/** A token endpoint that gives out `token-1`, `token-2` and so on. */
async function startIssuer(t, fields = { expires_in: 3600 }) {
  const issuer = await startReceiver(t, () => ({
    status: 200,
    body: JSON.stringify({ access_token: `token-${issuer.requests.length}`, token_type: 'Bearer', ...fields }),
  }));
  issuer.auth = { type: 'oauth2', token_url: `${issuer.url}/token`, client_id: 'my id', client_secret: 's:cret' };
  return issuer;
}

const SENT = {
  'bearer auth': [{ auth: { type: 'bearer', token: 'abc.def' } }, { authorization: 'Bearer abc.def' }],
  'basic auth': [
    { auth: { type: 'basic', username: 'zoë', password: 'a:b' } },
    { authorization: 'Basic em/DqzphOmI=' },
  ],
  headers: [
    { headers: { 'X-Api-Key': 'k3y', 'User-Agent': 'mine/1', Authorization: 'Token t0k' } },
    { 'x-api-key': 'k3y', 'user-agent': 'mine/1', authorization: 'Token t0k' },
  ],
};
for (const [name, [options, headers]] of Object.entries(SENT)) {
  t.test(`${name}: sent with every delivery, never shown, and gone when set to null`, async (t) => {
    const subscriber = await startSubscriber(t, hooklane, options);
    await subscriber.triggerMany(3);
    t.has(await subscriber.receiver.received(3), Array(3).fill({ headers }));
    t.notMatch(JSON.stringify([subscriber.subscription, await subscriber.state()]), /abc\.def|a:b|"k3y"|Token t0k/);

    await subscriber.patch({ auth: null, headers: null });
    t.equal((await deliverOne(subscriber)).headers.authorization, undefined);
  });
}

t.test('headers that would break framing or the signature are refused', async (t) => {
  const { account, path } = await startSubscriber(t, hooklane, { auth: { type: 'bearer', token: 't' } });
  const names = ['Host', 'Content-Length', 'Transfer-Encoding', 'Webhook-Signature', 'Authorization', 'two words'];
  for (const headers of [...names.map((name) => ({ [name]: '1' })), { 'x-a': 'one\r\ntwo' }]) {
    const answer = await account.patch(path, { headers });
    t.match(answer, { status: 400, body: { detail: Object.keys(headers)[0] } });
  }
});

t.test('oauth2: each worker fetches one token with the client credentials, and keeps it', async (t) => {
  const issuer = await startIssuer(t);
  const subscriber = await startSubscriber(t, hooklane, { auth: { ...issuer.auth, scope: 'hooks write' } });
  await subscriber.triggerMany(30);
  for (let i = 0; i < 4; i++) await subscriber.drained().then(subscriber.trigger);

  for (const { headers } of await subscriber.receiver.received(34))
    t.match(headers.authorization, /^Bearer token-[12]$/);
  t.ok(issuer.requests.length <= 2);
  t.has(issuer.requests[0], { path: '/token', headers: { authorization: `Basic ${btoa('my+id:s%3Acret')}` } });
  t.equal(issuer.requests[0].body.toString(), 'grant_type=client_credentials&scope=hooks+write');
});

t.test('oauth2: a token that has expired is not sent', async (t) => {
  const issuer = await startIssuer(t, { expires_in: 1 });
  const subscriber = await startSubscriber(t, hooklane, { auth: issuer.auth });
  // Three deliveries, so that one of the two workers makes two of them.
  for (const n of [1, 2, 3]) {
    const request = await deliverOne(subscriber);
    t.equal(request.headers.authorization, `Bearer token-${n}`);
    if (n < 3) await until(() => Date.now() > request.time + 1000);
  }
});

t.test('oauth2: a 401 renews the token within the same attempt, once', async (t) => {
  const issuer = await startIssuer(t);
  const respond = ({ headers }) => (headers.authorization === 'Bearer token-1' ? 401 : 200);
  const subscriber = await startSubscriber(t, hooklane, { auth: issuer.auth, respond });
  await subscriber.trigger();
  t.match(await subscriber.attempts(1), [{ attempt: 1, outcome: 'delivered' }]);
  t.has(subscriber.receiver.requests, [{ status: 401 }, { headers: { authorization: 'Bearer token-2' } }]);

  subscriber.receiver.respond = () => 401;
  await subscriber.trigger();
  t.match((await subscriber.attempts(2))[1], { status_code: 401, outcome: 'retrying' });
  t.equal(subscriber.receiver.requests.length, 4);
});

t.test('oauth2: a token endpoint that reads only the form gets the credentials there', async (t) => {
  const issuer = await startIssuer(t);
  const { respond } = issuer;
  issuer.respond = ({ body }) => (new URLSearchParams(`${body}`).get('client_secret') === 's:cret' ? respond() : 401);
  const subscriber = await startSubscriber(t, hooklane, { auth: issuer.auth });
  t.equal((await deliverOne(subscriber)).headers.authorization, 'Bearer token-2');
});

t.test('oauth2: without a token nothing is sent, and the attempt blames the token URL', async (t) => {
  const issuer = await startIssuer(t);
  const subscriber = await startSubscriber(t, hooklane, { auth: issuer.auth });
  issuer.respond = () => ({ status: 400, body: '{"error":"invalid_client"}' });
  await subscriber.trigger();
  await subscriber.attempts(1);
  issuer.respond = (_request, response) => void response.destroy();
  await subscriber.trigger();
  t.match(await subscriber.attempts(2), [
    { error: /^auth\.token_url answered 400 \(invalid_client\)/ },
    { error: /^auth\.token_url .*connection was (closed|reset)/ },
  ]);
  t.same(subscriber.receiver.requests, []);
});

t.test("secret: the caller's own signs, and a malformed one is refused", async (t) => {
  const secret = ownSecret();
  const subscriber = await startSubscriber(t, hooklane, { secret });
  const request = await deliverOne(subscriber);
  t.doesNotThrow(() => request.verify(secret));
  t.throws(() => request.verify(ownSecret()));
  const answer = await subscriber.account.patch(subscriber.path, { secret: 'whsec_c2hvcnQ=' });
  t.match(answer, { status: 400, body: { detail: /^secret / } });
});

t.test('after a rotation both secrets sign for 24 hours, unless the old one is expired at once', async (t) => {
  const subscriber = await startSubscriber(t, hooklane);
  const rotate = (body) => expectStatus(200, subscriber.account.post(`${subscriber.path}/secret`, body));
  const first = subscriber.subscription.secret;
  await deliverOne(subscriber);

  const { secret: second, previous_expires_at: expiry } = await rotate();
  t.not(second, first);
  t.equal(Math.round((Date.parse(expiry) - Date.now()) / 3_600_000), 24);
  const overlapping = await deliverOne(subscriber);
  for (const secret of [first, second]) t.doesNotThrow(() => overlapping.verify(secret));

  const { secret: third } = await rotate({ expire_previous: true });
  const last = await deliverOne(subscriber);
  t.doesNotThrow(() => last.verify(third));
  for (const secret of [first, second]) t.throws(() => last.verify(secret));
});

t.test('a test event is signed and authenticated, also when inactive, and leaves the health alone', async (t) => {
  const subscriber = await startSubscriber(t, hooklane, { auth: { type: 'bearer', token: 'abc' }, respond: () => 410 });
  const { receiver, subscription } = subscriber;
  t.match(await subscriber.sendTest(), { success: false, status_code: 410 });
  t.match(await subscriber.state(), { is_active: true, failure_count: 0, backlog: 0 });

  await subscriber.patch({ is_active: false });
  receiver.respond = () => ({ status: 200, body: 'thanks' });
  const attempt = await subscriber.sendTest();
  const [, request] = receiver.requests;
  t.match(attempt, { success: true, response: 'thanks', event_id: request.id });
  t.has(request.verify(subscription.secret), { event: 'hooklane.test', payload: { subscription_id: subscription.id } });
  t.equal(request.headers.authorization, 'Bearer abc');
});
