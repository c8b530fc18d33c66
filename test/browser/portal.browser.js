import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';
import { controlsOf, inBrowser, MARKUP, startBrowser } from './driver.js';

const VENDOR_PAGE = `<!doctype html><body style="margin:0"><script>
  const heard = [];
  addEventListener('message', ({ data }) => heard.push(data.type));
</script><iframe title="Webhooks" style="width:100%;height:99vh;border:0"></iframe>`;

/** Each address of the loopback network is another site to the browser. */
async function startSite(host) {
  const server = createServer((_, response) => response.setHeader('content-type', 'text/html').end(VENDOR_PAGE));
  await once(server.listen(0, host), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://${host}:${server.address().port}`;
}

const [vendor, stranger] = [await startSite('127.0.0.2'), await startSite('127.0.0.3')];
const logo = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1"/></svg>';
const env = {
  WEBHOOK_PORTAL_ORIGINS: vendor,
  WEBHOOK_PORTAL_NAME: `Acme ${MARKUP}`,
  WEBHOOK_PORTAL_COLOR: '#0f766e',
  WEBHOOK_PORTAL_LOGO_FILE: join(t.testdir({ 'logo.svg': logo }), 'logo.svg'),
  WEBHOOK_RETRY_SCHEDULE: '1h',
  WEBHOOK_LOG_LEVEL: 'trace',
};
const [browser, hooklane] = await Promise.all([startBrowser(t), startInProcess(t, { env })]);
const test = (name, body) => t.test(name, inBrowser(browser, hooklane.url, body, { others: [vendor, stranger] }));

for (const name of ['invoice.paid', 'invoice.voided', 'user.joined', 'user.left']) {
  await hooklane.producer.put(`/event-types/${name}`, { description: `When ${name} happens`, example: { of: name } });
}

const OPERATORS_WORDS =
  /hooklane|\blanes?\b|worker|operator|redis|subscri|backlog|retention|catalogue|replay|WEBHOOK_/i;

async function customer() {
  const account = await hooklane.account();
  const backend = hooklane.as(TOKENS.manage, account.userId);
  return {
    account,
    link: (options) => expectStatus(201, backend.post('/account/portal', options)),
    endLinks: () => expectStatus(204, backend.delete('/account/portal')),
    trigger: async (type) => (await hooklane.trigger(type, {}, { accounts: [account.userId] })).id,
  };
}

/** Opens the link in a frame on the site, with storage refused as a browser may refuse it there. */
async function embed({ page }, url, site = vendor) {
  await page.addInitScript(() => {
    for (const name of ['sessionStorage', 'localStorage']) {
      Object.defineProperty(window, name, {
        get() {
          throw new DOMException('Access is denied.', 'SecurityError');
        },
      });
    }
  });
  await page.goto(`${site}/`);
  await page.locator('iframe').evaluate((frame, src) => {
    frame.src = src;
    return new Promise((resolve) => frame.addEventListener('load', () => resolve()));
  }, url);
  const [, frame] = page.frames();
  return {
    ...controlsOf(frame, page),
    frame,
    heard: (count) => until(async () => ((heard) => heard.length >= count && heard)(await page.evaluate('heard'))),
    post: (message) => page.evaluate(([data, origin]) => frames[0].postMessage(data, origin), [message, hooklane.url]),
  };
}

test('a customer adds an endpoint in the frame, sends an example and copies the code', async (t, ui) => {
  const [receiver, { account, link, trigger }] = await Promise.all([startReceiver(t), customer()]);
  const { url, token } = await link();
  const requests = [];
  ui.page.on('request', (request) => requests.push(request));
  const portal = await embed(ui, url);
  const { frame } = portal;
  await portal.see('No endpoints yet');
  t.equal(await frame.evaluate('location.href'), `${hooklane.url}/portal/#/`);
  t.equal(await frame.locator('.brand').textContent(), env.WEBHOOK_PORTAL_NAME);
  await frame.locator('.brand img').evaluate((image) => image.decode());
  t.equal(
    await frame.locator('.primary').evaluate((one) => getComputedStyle(one).backgroundColor),
    'rgb(15, 118, 110)',
  );

  await portal.press('Add endpoint');
  t.equal(await frame.getByLabel('Timeout').isVisible(), false, 'advanced options are folded away');
  await portal.fill({ URL: receiver.url });
  await portal.press('Add endpoint', portal.dialog);
  await portal.see('Choose at least one event type');
  await portal.fill({ 'invoice.*': true, 'Search event types': 'LEFT happens' });
  t.equal(await frame.getByLabel('user.joined').count(), 0);
  await portal.fill({ 'user.left': true });
  await portal.press('Add endpoint', portal.dialog);
  const secret = await portal.code('Secret');
  await portal.follow('See how');
  t.same((await account.get('/subscriptions')).body.data[0].events, ['invoice.*', 'user.left']);

  // The frame was not allowed the clipboard.
  await portal.press('Copy');
  await portal.see('Copied');
  t.equal(await ui.page.evaluate(() => navigator.clipboard.readText()), await portal.code('Code'));

  await portal.press('Send test');
  await portal.fill({ Example: { choose: 'user.left' } });
  await portal.press('Send');
  await portal.see('Delivered', portal.dialog);
  t.has(receiver.requests[0].verify(secret), { event: 'user.left', payload: { of: 'user.left' } });
  const id = await trigger('invoice.paid');
  t.has((await receiver.received(2))[1].verify(secret), { id });

  t.ok(requests.length > 10);
  for (const request of requests) {
    const { authorization: _, ...headers } = await request.allHeaders();
    t.notMatch(JSON.stringify([request.url(), headers]), token, request.url());
  }
  t.notMatch(hooklane.logs(), token);
});

test('what failed is shown with its cause, and one action resends it', async (t, ui) => {
  const [receiver, { account, link, trigger }] = await Promise.all([startReceiver(t, () => 422), customer()]);
  const endpoint = await account.subscribe('*', receiver.url);
  const path = `/subscriptions/${endpoint.id}`;
  const [failed, retrying] = [await trigger('invoice.paid'), await trigger('user.left')];
  await account.untilSubscription(endpoint, ({ retrying_count }) => retrying_count === 2);
  await account.post(`${path}/deliveries/${failed}/retry`);
  await account.untilSubscription(endpoint, ({ failed_count }) => failed_count === 1);
  await account.post(`${path}/test`);
  await account.patch(path, { is_active: false });

  const portal = await embed(ui, (await link()).url);
  const inPlainWords = async (where) =>
    t.notMatch(await portal.frame.locator('html').innerText(), OPERATORS_WORDS, where);
  await portal.see('The endpoint answered 422', portal.row('Disabled'));
  const tabs = ['attempts', 'undelivered', 'resends', 'signing', 'settings'].map(
    (tab) => `endpoints/${endpoint.id}/${tab}`,
  );
  await ui.page.setViewportSize({ width: 360, height: 740 });
  for (const address of ['endpoints', 'events', `events/${failed}`, 'event-types', 'endpoints/none', ...tabs]) {
    await portal.frame.evaluate((hash) => location.assign(hash), `#/${address}`);
    await portal.frame.locator('main:has(.card, .empty):not(:has(.loading))').waitFor();
    await inPlainWords(address);
    const overflows = (all) => all.some((one) => one.scrollWidth > one.clientWidth);
    t.notOk(await portal.frame.locator('html, .card').evaluateAll(overflows), `${address} fits a narrow frame`);
  }
  await portal.press('Edit');
  await portal.unfold('Filtering', 'Delivery', 'Body', 'Credentials', 'Signing', 'Metadata');
  await portal.fill({ Timeout: '1h' });
  await portal.press('Save');
  await portal.see('timeout is over the limit');
  await inPlainWords('the form');
  await portal.finish('Cancel');

  receiver.respond = () => 200;
  await portal.press('Resend what failed');
  await portal.fill({ Period: { choose: '1' } });
  await portal.finish('Resend');
  const delivered = await receiver.received(2, ({ status }) => status === 200);
  t.same(delivered.map(({ id }) => id).sort(), [failed, retrying]);
  await portal.see('Healthy');
});

test('an expired link says so, and the parent renews it without losing what was typed', async (t, ui) => {
  const [receiver, { account, link, endLinks }] = await Promise.all([startReceiver(t), customer()]);
  const first = await link();
  const portal = await embed(ui, first.url);
  await portal.press('Add endpoint');
  await portal.fill({ URL: receiver.url, 'All events': true });
  await endLinks();
  await portal.frame.evaluate(() => document.forms[0].requestSubmit());
  await portal.see('This link has expired');
  t.same(await portal.heard(2), ['portal.ready', 'portal.expired']);

  // Neither the dead token, nor a good one from anyone but the parent, opens it.
  const { token } = await link();
  await Promise.all([ui.page.waitForResponse(/account$/), portal.post({ type: 'portal.token', token: first.token })]);
  await portal.frame.evaluate((token) => postMessage({ type: 'portal.token', token }, '*'), token);
  await portal.post({ type: 'portal.theme', theme: 'dark' });
  await portal.frame.locator('html[style*="color-scheme: dark"]').waitFor();
  t.same((await account.get('/subscriptions')).body.data, []);

  await portal.post({ type: 'portal.token', token });
  t.match(await portal.code('Secret'), /^whsec_/);
  t.same(await portal.heard(3), ['portal.ready', 'portal.expired', 'portal.ready']);
  t.has((await account.get('/subscriptions')).body.data, [{ events: ['*'] }]);
});

test("a token of another account shows that one's data, and gets nothing meant for the first", async (t, ui) => {
  const [one, other] = [await customer(), await customer()];
  await other.account.subscribe('user.*', `${hooklane.url}/other`);
  const portal = await embed(ui, `${hooklane.url}/portal/`);
  t.same(await portal.heard(1), ['portal.expired'], 'without a token, it asks for one');
  await portal.post({ type: 'portal.token', token: (await one.link()).token });
  await portal.press('Add endpoint');
  await portal.fill({ URL: `${hooklane.url}/one`, 'All events': true });
  await one.endLinks();
  await portal.frame.evaluate(() => document.forms[0].requestSubmit());
  await portal.heard(3);

  const { url } = await other.link();
  await ui.page.locator('iframe').evaluate((frame, src) => frame.setAttribute('src', src), url);
  await portal.see('/other');
  t.equal(await portal.dialog.count(), 0);
  t.equal(await portal.frame.evaluate('location.hash'), '#/');
  t.equal((await other.account.get('/subscriptions')).body.data.length, 1);
});

test('a third origin cannot frame the portal, and none the console', async (t, ui) => {
  const { url } = await (await customer()).link();
  for (const [page, site] of [
    [url, stranger],
    [`${hooklane.url}/console/`, vendor],
  ]) {
    const refusal = ui.page.waitForEvent('console', (message) => message.text().includes('frame-ancestors'));
    const { frame } = await embed(ui, page, site);
    await refusal;
    t.match(await frame.evaluate('location.href'), /^chrome-error:/);
    t.same(await ui.page.evaluate('heard'), []);
  }
});

test('in a tab, a read-only link offers no change and no secret, and outlasts a reload', async (t, ui) => {
  const { account, link } = await customer();
  const { id } = await account.subscribe('*', hooklane.url);
  await ui.page.goto(`${(await link({ read_only: true })).url}&page=/endpoints/${id}/signing`);
  await ui.see('View only');
  await ui.page.reload();
  await ui.see('Verify signatures');
  t.equal(ui.page.url(), `${hooklane.url}/portal/#/endpoints/${id}/signing`);
  t.same(await ui.page.getByRole('button').allTextContents(), ['Node.js', 'Python', 'Go', 'PHP', 'Copy']);

  await ui.page.goto((await link({ expires_in: '1s' })).url);
  await ui.see('This link has expired');
});
