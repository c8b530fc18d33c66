import t from 'tap';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { inBrowser, MARKUP, startBrowser } from './driver.js';

const [browser, hooklane, receiver] = await Promise.all([
  startBrowser(t),
  startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h,1h' } }),
  startReceiver(t, ({ path }) => (path === '/' ? 200 : 500)),
]);
const test = (name, body) => t.test(name, inBrowser(browser, hooklane.url, body));

const named = `${MARKUP} 100%?#`;
const [healthy, troubled] = [await hooklane.account(), await hooklane.account({ user_id: named })];
const fine = await healthy.subscribe('*', receiver.url);
const failing = await troubled.subscribe('*', `${receiver.url}/down/${'long'.repeat(100)}`, { filter: { n: 1 } });
const event = await hooklane.trigger('invoice.paid', { n: 1, text: 'long'.repeat(100) });
await healthy.untilSubscription(fine, ({ last_success_at }) => last_success_at);
await troubled.untilSubscription(failing, ({ retrying_count }) => retrying_count);

test('the overview shows the state of the service, and retries everything', async (t, ui) => {
  await ui.signIn(TOKENS.admin);
  const figures = ['Backlog', 'Workers', 'Events', 'Accounts', 'Failing', 'Oldest waiting', 'Redis memory'];
  t.match(await Promise.all(figures.map(ui.figure)), [
    /^1$/,
    /^1$/,
    /^1$/,
    /^2$/,
    /^1$/,
    /^\d+ (s|min)$/,
    /^[\d.]+ [KM]B$/,
  ]);
  await ui.see('appendonly');
  await ui.see('1 succeeded');
  await ui.see(named, ui.row('Failing'));

  await ui.press('Retry all now');
  await ui.finish('Retry all now');
  await ui.see('1 retry made due');
  await receiver.received(2, ({ status }) => status === 500);
});

test('the admin reads subscriptions and events of all accounts', async (t, ui) => {
  await ui.signIn(TOKENS.admin, '/subscriptions');
  await ui.see(healthy.userId, ui.row('Healthy'));
  await ui.press('Failing or inactive');
  await ui.row('Failing').getByRole('link').first().click();
  await ui.see('Last error');
  t.equal(await ui.code('Filter'), '{\n  "n": 1\n}');
  t.equal(await ui.page.getByRole('button', { name: 'Edit' }).count(), 0);

  await ui.follow('Events');
  await ui.follow(event.id);
  await ui.see('Every account');
  await ui.see(healthy.userId, ui.row('Delivered'));
  await ui.search('Exact account name', named);
  await ui.see(named, ui.row('Retrying'));
  t.equal(await ui.row('Delivered').count(), 0);
});

test('every view fits a narrow screen', async (t, ui) => {
  await ui.page.setViewportSize({ width: 360, height: 740 });
  const tabs = ['attempts', 'undelivered', 'replays', 'settings'].map((tab) => `/subscriptions/${failing.id}/${tab}`);
  for (const [token, addresses] of [
    [troubled.token, ['/subscriptions', ...tabs, '/events', `/events/${event.id}`, '/catalogue', '/account']],
    [TOKENS.admin, ['/overview', '/accounts', `/accounts/${encodeURIComponent(named)}`]],
  ]) {
    await ui.signIn(token);
    for (const address of addresses) {
      await ui.go(address);
      await ui.page.locator('main:has(.card):not(:has(.loading))').waitFor();
      const overflowing = await ui.page
        .locator('html, .card')
        .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth).length);
      t.equal(overflowing, 0, address);
    }
    await ui.press('Sign out');
  }
});

test('it works by keyboard, and follows the dark setting', async (t, ui) => {
  const { keyboard } = ui.page;
  const focused = ui.page.locator(':focus');
  await ui.go('/');
  await ui.page.locator('input:focus').waitFor();
  await keyboard.type(`${healthy.token}\n`);
  await ui.page.locator('h1:focus', { hasText: 'Subscriptions' }).waitFor();
  await keyboard.press('Tab');
  await keyboard.press('Enter');
  await ui.dialog.waitFor();
  t.equal(await focused.getAttribute('placeholder'), 'invoice.*', 'a dialog starts in its first field');
  await keyboard.press('Escape');
  await ui.dialog.waitFor({ state: 'detached' });
  t.equal(await focused.textContent(), 'New subscription', 'and returns the focus');

  const brightness = () => ui.page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  t.ok((await brightness()) > 200);
  await ui.page.emulateMedia({ colorScheme: 'dark' });
  t.ok((await brightness()) < 50);
});

test('the admin replaces the token of an account, and erases it', async (t, ui) => {
  await ui.signIn(TOKENS.admin, '/accounts');
  await ui.see(named);
  await ui.search('Exact account name', named);
  await ui.see('Failing', ui.row('/down'));
  await ui.press('Replace token');
  await ui.press('Replace token', ui.dialog);
  t.equal((await hooklane.as(await ui.code('Token')).get('/account')).body.user_id, named);
  await ui.finish('Close');
  await ui.press('Erase account');
  await ui.fill({ "Type the account's name to confirm": named });
  await ui.finish('Erase account');
  await ui.follow(healthy.userId);
  t.equal((await hooklane.admin.get('/admin/accounts')).body.data.length, 1);
});
