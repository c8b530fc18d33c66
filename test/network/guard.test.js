import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startSubscriber } from '../support/subscriber.js';

// Receivers listen on 127.0.0.1, which is the forbidden address here: a guard that failed would reach only them.
const [ALLOWED, FORBIDDEN] = ['127.0.0.2', '127.0.0.1'];
const REFUSAL = /not a public address.*WEBHOOK_ALLOW_NETWORKS/;
const names = { 'inside.test': [FORBIDDEN] };
const resolver = async (name) => names[name] ?? Promise.reject(Object.assign(new Error(name), { code: 'ENOTFOUND' }));

const env = { WEBHOOK_RETRY_SCHEDULE: '1h' };
const guarded = await startInProcess(t, { resolver, env: { ...env, WEBHOOK_ALLOW_NETWORKS: ALLOWED } });
// On the same store, as it was before the operator narrowed the setting.
const lenient = await startInProcess(t, { resolver, roles: ['api'], redis: guarded.redis });

t.test('by default, subscribing refuses loopback in every spelling and names the setting', async (t) => {
  const strict = await startInProcess(t, { resolver, roles: ['api'], env: { WEBHOOK_ALLOW_NETWORKS: '' } });
  const [account, { port }] = await Promise.all([strict.account(), startReceiver(t)]);
  const spellings = [
    '127.0.0.1',
    '127.1',
    '2130706433',
    '0x7f.0.0.1',
    '0177.0.0.1',
    '127.0.0.1.',
    '[::ffff:127.0.0.1]',
  ];
  for (const host of [...spellings, 'inside.test', 'INSIDE.test', 'outside.test@127.0.0.1']) {
    const answer = await account.post('/subscribe', { event: 'never', url: `http://${host}:${port}` });
    t.match(answer, { status: 400, body: { code: 'address_not_allowed', detail: REFUSAL } }, host);
  }
  t.same((await account.get('/subscriptions')).body.data, []);
});

t.test('a new URL and a token URL are checked too, and the refusal does not tell the address', async (t) => {
  const url = ({ port }) => `http://${ALLOWED}:${port}`;
  const { account, path, receiver, subscription, state } = await startSubscriber(t, guarded, { url });
  const inside = `http://inside.test:${receiver.port}`;
  const auth = { type: 'oauth2', token_url: inside, client_id: 'a', client_secret: 'b' };

  const { detail } = await expectStatus(400, account.patch(path, { url: inside }));
  t.match(detail, /^url: inside\.test is not/);
  t.notMatch(detail, FORBIDDEN);
  t.match(await expectStatus(400, account.patch(path, { auth })), { detail: /^auth\.token_url: / });
  const another = account.post('/subscribe', { event: 'never', url: subscription.url, auth });
  t.match(await expectStatus(400, another), { code: 'address_not_allowed' });
  t.has(await state(), { url: subscription.url, auth: null });
});

async function assertNeverDialled(t, subscriber, error = REFUSAL) {
  await subscriber.trigger();
  t.match(await subscriber.attempts(1), [{ status_code: null, outcome: 'retrying', error }]);
  const test = guarded.as(subscriber.account.token).post(`${subscriber.path}/test`);
  t.match(await expectStatus(200, test), { success: false, error });
  t.same(subscriber.receiver.requests, []);
}

t.test('a name that changes its address after subscribing is refused on dialling', async (t) => {
  names['moving.test'] = [ALLOWED];
  const subscriber = await startSubscriber(t, guarded, { url: ({ port }) => `http://moving.test:${port}` });
  t.same(subscriber.subscription.warnings, []);
  names['moving.test'] = [FORBIDDEN];
  await assertNeverDialled(t, subscriber);
});

t.test('a name that does not resolve is accepted with a warning, and checked when it does', async (t) => {
  const subscriber = await startSubscriber(t, guarded, { url: ({ port }) => `http://later.test:${port}` });
  t.match(subscriber.subscription.warnings, [/later\.test does not resolve/]);
  names['later.test'] = [`::ffff:${FORBIDDEN}`];
  await assertNeverDialled(t, subscriber);
});

t.test('an address that is no longer allowed is refused on dialling', async (t) => {
  await assertNeverDialled(t, await startSubscriber(t, lenient));
});

t.test('a token URL is refused on dialling', async (t) => {
  const issuer = await startReceiver(t);
  const auth = { type: 'oauth2', token_url: `http://inside.test:${issuer.port}`, client_id: 'a', client_secret: 'b' };
  const subscriber = await startSubscriber(t, lenient, { auth });
  await assertNeverDialled(t, subscriber, /^auth\.token_url .*inside\.test is not a public address/);
  t.same(issuer.requests, []);
});
