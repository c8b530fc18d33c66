import { once } from 'node:events';
import { createServer, request } from 'node:http';
import Fastify from 'fastify';
import t from 'tap';
import { hooklane as plugin } from '../../dist/index.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { inBrowser, startBrowser } from './driver.js';

// There is no worker, so whatever is started stays running.
const [browser, hooklane] = await Promise.all([startBrowser(t), startInProcess(t, { roles: ['api'] })]);
const test = (name, body, url = hooklane.url) => t.test(name, inBrowser(browser, url, body));

async function mountedUnder(t, prefix) {
  const app = Fastify({ forceCloseConnections: true });
  t.teardown(() => app.close());
  await app.register(plugin, { prefix, env: hooklane.env });
  return (await app.listen({ host: '127.0.0.1', port: 0 })) + prefix;
}

async function proxiedUnder(t, prefix) {
  const proxy = createServer((incoming, outgoing) => {
    const { url, method, headers } = incoming;
    const onward = request(hooklane.url + url.slice(prefix.length), { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(onward.on('error', () => outgoing.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${proxy.address().port}${prefix}`;
}

for (const [place, start] of Object.entries({ 'in another app': mountedUnder, 'behind a proxy': proxiedUnder })) {
  await t.test(`under a prefix ${place}`, async (t) => {
    const url = await start(t, '/tools/hooks');
    await inBrowser(browser, url, async (_t, ui) => {
      await ui.signIn(TOKENS.admin);
      await ui.see('No worker is running');
      await ui.page.goto(`${url}/console/#/accounts`);
      await ui.see('No accounts yet');

      const account = await hooklane.account();
      const { token } = (await hooklane.as(TOKENS.manage, account.userId).post('/account/portal')).body;
      await ui.page.goto(`${url}/portal#token=${token}`);
      await ui.see('No endpoints yet');
      await account.delete('/account');

      await ui.page.goto(`${url}/docs${start === mountedUnder ? '/' : ''}#/Operations/health`);
      await ui.press('Try it out');
      await ui.press('Execute');
      await ui.see('"status": "ok"', ui.page.locator('.live-responses-table'));
    })(t);
  });
}

test('the API reference shows operations and webhooks without outside calls', async (_t, ui) => {
  await ui.page.goto(`${hooklane.url}/docs`);
  await ui.page.getByText('Subscribe a URL to').click();
  await ui.see('The input is not valid.');
  await ui.page.getByText('An event in its envelope').click();
  await ui.see('webhook-signature');
});

t.test('the files are served with a strict policy, and only they', async (t) => {
  const get = (path, headers) => fetch(hooklane.url + path, { headers, redirect: 'manual' });
  for (const path of ['/console', '/console/', '/portal', '/portal/', '/docs', '/docs/']) {
    const { status, headers } = await get(path);
    t.equal(status, 200, path);
    t.match(headers.get('content-security-policy'), /^default-src 'none';.*frame-ancestors 'none'/);
    t.notMatch(headers.get('content-security-policy'), /unsafe|http|\*/);
  }
  const etag = (await get('/console/main.js')).headers.get('etag');
  t.equal((await get('/console/main.js', { 'if-none-match': etag })).status, 304);
  for (const path of [
    '/console/none.js',
    '/console/..%2Fsrc%2Findex.js',
    '/console/%00',
    '/portal/index.html',
    '/portal/logo',
  ]) {
    t.has(await (await get(path)).json(), { status: 404, code: 'not_found' }, path);
  }
});

test('wrong tokens and unknown addresses are explained', async (t, ui) => {
  const account = await hooklane.account();
  await ui.go('/');
  await ui.search('Token', TOKENS.trigger);
  await ui.see('not an account, admin or manage token');
  await ui.signIn(account.token, '/overview');
  await ui.see('There is no such page');
  for (const [address, text] of [
    ['/events/evt_1', 'no event with that id'],
    ['/events/.', 'only dots'],
    ['/subscriptions/%zz', 'no subscription'],
  ]) {
    await ui.go(address);
    await ui.see(text);
  }
  await account.post('/account/token');
  await ui.follow('Account');
  await ui.press('Sign in again');
  await ui.see('It is kept in this tab only');
  t.equal(await ui.page.evaluate(() => sessionStorage.length + localStorage.length), 0);
});

test('a running replay is cancelled, and an outage is shown until it ends', async (t, ui) => {
  const account = await hooklane.account();
  const address = `/subscriptions/${(await account.subscribe('a', hooklane.url)).id}`;
  await hooklane.triggerMany('a', 2);
  await account.post(`${address}/replay`, { since: '2020-01-01T00:00:00Z' });
  await ui.signIn(account.token, `${address}/replays`);
  await ui.see('0%', ui.row('Running'));

  await ui.page.context().setOffline(true);
  await ui.see('What you see may be out of date');
  t.equal(await ui.row('Running').count(), 1, 'the last answer stays');
  await ui.follow('Undelivered');
  await ui.see('This could not be loaded');
  await ui.page.context().setOffline(false);
  await ui.see('Nothing is waiting');

  await ui.follow('Replays');
  await ui.press('Cancel');
  await ui.see('Cancelled');
  await hooklane.redis.kill();
  await ui.follow('Account');
  await ui.see('Redis is unavailable');
  await Promise.all([ui.page.waitForRequest(/account$/), ui.press('Try again')]);
});
