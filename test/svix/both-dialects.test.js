import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { Svix, Webhook } from 'svix';
import t from 'tap';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { passMarker } from '../support/subscriber.js';

const hooklane = await startInProcess(t);
const svix = new Svix(TOKENS.manage, { serverUrl: hooklane.url });

async function startApplication(t, fields) {
  const { uid } = await svix.application.create({ name: 'A', uid: randomUUID(), ...fields });
  const { token } = await svix.authentication.appPortalAccess(uid, {});
  return { uid, portal: hooklane.as(token), receiver: await startReceiver(t) };
}

t.test("an endpoint from an application's portal is sent what Svix sends, at the application's rate", async (t) => {
  const { uid, portal, receiver } = await startApplication(t, { throttleRate: 7 });
  const { id, secret, rate_limit } = await expectStatus(
    201,
    portal.post('/subscribe', { event: 'a', url: receiver.url }),
  );
  const message = await svix.message.create(uid, { eventType: 'a', payload: { n: 1 } });
  const [{ body, headers }] = await receiver.received(1);
  t.same([body.toString(), headers['svix-id'], rate_limit], ['{"n":1}', message.id, 7]);
  t.doesNotThrow(() => new Webhook(secret).verify(body, headers));
  t.has(await expectStatus(200, portal.patch(`/subscriptions/${id}`, { rate_limit: null })), { rate_limit: 7 });
});

t.test('an endpoint that was paused and is then disabled is owed nothing meanwhile', async (t) => {
  const { uid, portal, receiver } = await startApplication(t);
  const { id } = await svix.endpoint.create(uid, { url: receiver.url });
  const path = `/subscriptions/${id.replace('ep_', 'sub_')}`;
  await expectStatus(200, portal.patch(path, { is_active: false }));
  await svix.endpoint.patch(uid, id, { disabled: true });
  await svix.message.create(uid, { eventType: 'a', payload: {} });
  await passMarker(t, hooklane);
  t.has(await expectStatus(200, portal.get(path)), { backlog: 0 });
});

t.test('a shared secret replaces a private key', async (t) => {
  const { uid, receiver } = await startApplication(t);
  const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const key = Buffer.concat([d, x].map((part) => Buffer.from(part, 'base64url'))).toString('base64');
  const { id } = await svix.endpoint.create(uid, { url: receiver.url, secret: `whsk_${key}` });
  const secret = `whsec_${randomBytes(24).toString('base64')}`;
  await fetch(`${hooklane.url}/api/v1/app/${uid}/endpoint/${id}`, {
    method: 'PATCH',
    headers: { authorization: `Bearer ${TOKENS.manage}` },
    body: JSON.stringify({ secret }),
  });
  t.equal((await svix.endpoint.getSecret(uid, id)).key, secret);
});

t.test('a template cannot be previewed on a type that a feature flag hides', async (t) => {
  const { portal } = await startApplication(t);
  await svix.eventType.create({ name: 'beta.x', description: 'x', featureFlags: ['beta'] });
  t.equal((await portal.post('/template/preview', { event: 'beta.x', template: '{{payload}}' })).status, 404);
});

t.test("erasing a payload for one account does not reach another's event", async (t) => {
  const [own, other] = [await hooklane.account(), await hooklane.account()];
  const { id } = await hooklane.trigger('a', { n: 1 }, { accounts: [own.userId] });
  const eraseFor = ({ userId }) => hooklane.as(TOKENS.manage, userId).delete(`/events/${id}/payload`);
  t.equal((await eraseFor(other)).status, 404);
  t.equal((await eraseFor(own)).status, 204);
});
