// What format 2 adds to the sample store.
import { pino } from 'pino';
import { openStore } from '../../dist/src/services.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { makeCertificates } from './certificates.js';
import { expectStatus } from './client.js';
import { until } from './wait.js';

/** Uses the features of format 2, on accounts and types that the rest of the sample does not. */
export async function addFormat2(t, hooklane, receiver) {
  const { store, manage } = hooklane;
  const [vendor, banned] = ['managed', 'banned'].map((userId) => hooklane.as(manage.token, userId));
  await expectStatus(201, vendor.put('/account', { name: 'Managed Ltd', metadata: { plan: 'pro' } }));
  await expectStatus(201, banned.put('/account', {}));
  const subscribe = (client, path, fields) =>
    expectStatus(201, client.post('/subscribe', { url: receiver.url + path, ...fields }));
  const { tls } = await makeCertificates(t);
  const rich = await subscribe(vendor, '/rich', {
    events: ['invoice.*', 'refund'],
    channels: ['eu'],
    metadata: { team: 'billing' },
    filter: { tags: { $contains: 'blue' } },
    success_codes: [200],
    timeout: '5s',
    retry_schedule: ['1h'],
    signing: 'ed25519',
    signature: { scheme: 'github', secret: 'a secret of its own' },
    template: { kind: '{{event}}', tags: '{{payload.tags}}' },
  });
  const mutual = await subscribe(vendor, '', { url: 'https://127.0.0.1:9/mutual', event: 'never', tls });
  const held = await subscribe(banned, '/held', { event: 'invoice.sent' });
  await expectStatus(200, hooklane.admin.patch('/admin/accounts/banned', { suspended: true }));

  const fields = { accounts: ['managed'], channels: ['eu'] };
  const delivered = await hooklane.trigger(
    'invoice.sent',
    { tags: ['blue'] },
    { ...fields, accounts: ['banned', 'managed'] },
  );
  const erased = await hooklane.trigger('refund', { tags: ['red'], card: 'to be erased' }, fields);
  const text = {
    type: 'memo',
    payload: Buffer.from('"plain text"'),
    audience: ['managed'],
    ownId: 'memo-1',
    isText: true,
  };
  await store.intake.append([text]);
  await expectStatus(204, manage.delete(`/events/${erased.id}/payload`));

  const attemptsPath = `/subscriptions/${rich.id}/attempts`;
  const untilAttempts = (count) => until(async () => (await vendor.get(attemptsPath)).body.data.length === count);
  await untilAttempts(1);
  // Long enough after its event for the attempt to be in the index of late ones.
  await until(() => Date.now() > Date.parse(delivered.time) + 1200);
  await expectStatus(202, vendor.post(`/subscriptions/${rich.id}/replay`, { event_ids: [delivered.id] }));
  await untilAttempts(2);
  await store.history.eraseResponse({ subscriptionId: rich.id, userId: 'managed' }, 0);
  await until(async () => (await banned.get(`/subscriptions/${held.id}`)).body.backlog === 1);
  await expectStatus(201, vendor.post('/account/portal', { read_only: true }));
  return {
    rich: rich.id,
    mutual: mutual.id,
    held: held.id,
    delivered: delivered.id,
    erased: erased.id,
  };
}

export async function readFormat2(hooklane, { rich, mutual, held, delivered, erased }) {
  const read = (userId, path) => expectStatus(200, hooklane.as(hooklane.manage.token, userId).get(path));
  const { history, close } = await openStore(parseSettings(hooklane.env), pino({ enabled: false }));
  const { ownId, isText, payload } = await history.eventByOwnId({ userId: 'managed', erasedThrough: 0 }, 'memo-1');
  const attempts = await history.attempts({ subscriptionId: rich, userId: 'managed', eventId: delivered, count: 9 });
  await close();
  return JSON.parse(
    JSON.stringify({
      accounts: [await read('managed', '/account'), await read('banned', '/account')],
      rich: await read('managed', `/subscriptions/${rich}`),
      secret: await read('managed', `/subscriptions/${rich}/secret`),
      mutual: await read('managed', `/subscriptions/${mutual}`),
      held: await read('banned', `/subscriptions/${held}`),
      events: (await read('managed', '/events')).data,
      erased: await read('managed', `/events/${erased}`),
      text: { ownId, isText, payload: String(payload) },
      attempts,
    }),
  );
}

/** Leads the callbacks to the receiver. No worker may run before. */
export async function redirectFormat2(hooklane, { rich, held }, receiver) {
  for (const [userId, id, path] of [
    ['managed', rich, '/rich'],
    ['banned', held, '/held'],
  ]) {
    const client = hooklane.as(hooklane.manage.token, userId);
    await expectStatus(200, client.patch(`/subscriptions/${id}`, { url: receiver.url + path }));
  }
}

export async function checkFormat2Works(t, hooklane, { delivered }, receiver) {
  const at = (path) => (request) => request.path === path;
  await hooklane.trigger('refund', { tags: ['blue'] }, { accounts: ['managed'], channels: ['us'] });
  await hooklane.trigger('refund', { tags: ['blue', 'later'] }, { accounts: ['managed'], channels: ['eu'] });
  const [sent] = await receiver.received(1, at('/rich'));
  t.same(JSON.parse(sent.body), { kind: 'refund', tags: ['blue', 'later'] }, 'types, channels and template hold');
  t.match(sent.headers, { 'webhook-signature': /^v1a,/, 'x-hub-signature-256': /^sha256=/ });
  await expectStatus(200, hooklane.admin.patch('/admin/accounts/banned', { suspended: false }));
  t.equal((await receiver.received(1, at('/held')))[0].id, delivered, 'what waited for a suspended account arrives');
}
