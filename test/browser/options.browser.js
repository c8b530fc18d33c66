import { createHmac } from 'node:crypto';
import t from 'tap';
import { makeCertificates } from '../support/certificates.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { inBrowser, startBrowser } from './driver.js';

const [browser, hooklane, certificates] = await Promise.all([startBrowser(t), startInProcess(t), makeCertificates(t)]);
const test = (name, body) => t.test(name, inBrowser(browser, hooklane.url, body));
const GROUPS = ['Filtering', 'Delivery', 'Body', 'Credentials', 'Signing', 'Metadata'];

test('the rare options are set, and editing one leaves the others as they were', async (t, ui) => {
  const tls = { ...certificates.tls, ca: certificates.ca, requestCert: true };
  const receiver = await startReceiver(t, () => 409, { tls });
  const issuer = await startReceiver(t, () => ({ status: 200, body: '{"access_token":"granted"}' }));
  const account = await hooklane.account();
  await ui.signIn(account.token);
  await ui.press('New subscription');
  for (const type of ['order.*', 'user.left']) await ui.search('Search event types', type);
  await ui.unfold(...GROUPS);
  await ui.fill({ Authentication: { choose: 'oauth2' } });
  for (const button of ['Add entry', 'Add field']) await ui.press(button);
  await ui.fill({
    URL: receiver.url,
    Channels: 'eu, west\nus',
    Timeout: '20s',
    'Success codes': '200,409',
    'Retry schedule': '5s,1h',
    Template: '{"text": "{{event}}"}',
    'Token URL': issuer.url,
    'Client id': 'id',
    'Client secret': 'secret',
    Audience: 'orders',
    'Name of field 1': 'resource',
    'Value of field 1': 'urn:shop',
    Certificates: { choose: 'new' },
    'Client certificate': tls.cert,
    'Private key': tls.key,
    'CA to trust': tls.ca,
    'Signed with': { choose: 'ed25519' },
    'Second signature': { choose: 'custom' },
    'Signature header': 'X-Sig',
    'Its secret': 'the old sender',
    Encoding: { choose: 'base64' },
    'Name of entry 1': 'team',
    'Value of entry 1': 'a: b',
  });
  await ui.press('Subscribe');
  const publicKey = await ui.code('Public key');
  await ui.finish('Close');
  await ui.see('The client certificate expires in');
  const [before] = (await account.get('/subscriptions')).body.data;
  t.has(before, {
    events: ['order.*', 'user.left'],
    channels: ['eu, west', 'us'],
    metadata: { team: 'a: b' },
    timeout: '20s',
    retry_schedule: '5s,1h',
    public_key: publicKey,
  });

  await ui.press('Edit');
  await ui.unfold(...GROUPS);
  await ui.fill({ 'Signature header': 'X-Renamed' });
  const [patch] = await Promise.all([ui.page.waitForRequest((sent) => sent.method() === 'PATCH'), ui.finish('Save')]);
  t.same(patch.postDataJSON(), { signature: { scheme: 'custom', header: 'X-Renamed', encoding: 'base64' } });

  t.has((await account.post(`/subscriptions/${before.id}/test`)).body, { success: true, status_code: 409 });
  const [{ headers, body }] = receiver.requests;
  t.equal(String(body), '{"text":"hooklane.test"}');
  t.equal(headers['x-renamed'], createHmac('sha256', 'the old sender').update(body).digest('base64'));
  t.match(headers, { authorization: 'Bearer granted', 'webhook-signature': /^v1a,/ });
  t.has(Object.fromEntries(new URLSearchParams(String(issuer.requests[0].body))), {
    audience: 'orders',
    resource: 'urn:shop',
  });
});

test('a template is previewed on a real event, and each starter renders', async (t, ui) => {
  const account = await hooklane.account();
  const event = `{"event":"order.paid","accounts":["${account.userId}"],"payload":{"id":9007199254740993}}`;
  const { id } = (await hooklane.producer.post('/trigger', event)).body;
  await ui.signIn(account.token);
  await ui.press('New subscription');
  await ui.unfold('Body');
  const preview = ui.page.getByRole('figure', { name: 'Preview' });
  for (const [starter, mark] of Object.entries({ Slack: 'blocks', Teams: 'AdaptiveCard', Discord: 'embeds' })) {
    await ui.press(starter);
    await ui.see(mark, preview);
    t.match(await ui.code('Preview'), id, starter);
    await ui.fill({ Template: '' });
  }
  await ui.fill({ Template: '{"n": "{{payload.id}}"}' });
  await ui.see('9007199254740993', preview);
  await ui.fill({ Template: '{"n": "{{nothing}}"}' });
  await ui.see('nothing', ui.dialog.getByRole('status'));
});
