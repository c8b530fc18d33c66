import t from 'tap';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { controlsOf, inBrowser, MARKUP, startBrowser } from './driver.js';

const [browser, hooklane, receiver] = await Promise.all([
  startBrowser(t),
  startInProcess(t, {
    env: { WEBHOOK_RETRY_SCHEDULE: '1h,1h', WEBHOOK_ARCHIVE_URL: `sqlite:${t.testdir()}/archive.db` },
  }),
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
  await ui.search('Exact account id', named);
  await ui.see(named, ui.row('Retrying'));
  t.equal(await ui.row('Delivered').count(), 0);
});

test('every view fits a narrow screen', async (t, ui) => {
  await ui.page.setViewportSize({ width: 360, height: 740 });
  const tabs = ['attempts', 'undelivered', 'replays', 'signing', 'settings'].map(
    (tab) => `/subscriptions/${failing.id}/${tab}`,
  );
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
  t.equal(
    await focused.getAttribute('placeholder'),
    'https://example.com/webhooks',
    'a dialog starts in its first field',
  );
  await keyboard.press('Escape');
  await ui.dialog.waitFor({ state: 'detached' });
  t.equal(await focused.textContent(), 'New subscription', 'and returns the focus');

  const brightness = () => ui.page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  t.ok((await brightness()) > 200);
  await ui.page.emulateMedia({ colorScheme: 'dark' });
  t.ok((await brightness()) < 50);
});

test('the overview shows who holds most, and the state of the archive', async (_t, ui) => {
  await ui.signIn(TOKENS.admin);
  await ui.see(named, ui.page.getByRole('region', { name: 'Furthest behind' }));
  await ui.see('SQLite', ui.page.getByRole('region', { name: 'Archive' }));

  const json = { status: 503, code: 'archive_unavailable', detail: 'Retry in a moment.' };
  await ui.page.route(/webhooks\/events/, (route) => route.fulfill({ status: 503, json }));
  await ui.follow('Events');
  await ui.see('The archive is unavailable');
});

test('the manage token finds an account, suspends it, and sees it as its customer does', async (t, ui) => {
  await healthy.patch('/account', { name: 'Globex Corporation' });
  await ui.signIn(TOKENS.manage);
  await ui.see(named);
  await ui.search('Id or name', 'globex');
  await ui.row(named).waitFor({ state: 'detached' });
  await ui.follow(healthy.userId);
  await ui.press('Suspend');
  await ui.finish('Suspend');
  t.equal((await healthy.get('/account')).body.suspended, true);

  const [tab] = await Promise.all([ui.page.context().waitForEvent('page'), ui.press('View as customer')]);
  const portal = controlsOf(tab);
  await portal.see('Webhooks are suspended');
  await portal.see('Suspended', portal.row(receiver.url));
  t.equal(await tab.getByRole('button', { name: 'Add endpoint' }).count(), 0);
  t.equal(await tab.evaluate(() => JSON.stringify({ ...sessionStorage }).includes('manage')), false);

  t.equal(await ui.page.getByRole('button', { name: 'Resume' }).count(), 0);
  await ui.press('Sign out');
  await ui.signIn(TOKENS.admin, `/accounts/${healthy.userId}`);
  await ui.press('Resume');
  await ui.press('End all links');
  await ui.finish('End all links');
  await portal.see('This link has expired');
  t.equal((await healthy.get('/account')).body.suspended, false);
});

test('the admin erases a payload', async (t, ui) => {
  const { id } = await hooklane.trigger('user.left', { name: 'private' }, { accounts: [healthy.userId] });
  await ui.signIn(TOKENS.admin, `/events/${id}`);
  await ui.press('Erase payload');
  await ui.finish('Erase payload');
  await ui.see('The payload was erased');
  await ui.follow('Events');
  await ui.see('Erased', ui.row(id));
  t.has((await healthy.get(`/events/${id}`)).body, { erased: true, payload: null });
});

test('the admin replaces the token of an account, and erases it', async (t, ui) => {
  await ui.signIn(TOKENS.admin, '/accounts');
  await ui.see(named);
  await ui.follow(named);
  await ui.see('Failing', ui.row('/down'));
  await ui.press('Replace token');
  await ui.press('Replace token', ui.dialog);
  t.equal((await hooklane.as(await ui.code('Token')).get('/account')).body.user_id, named);
  await ui.finish('Close');
  await ui.press('Erase account');
  await ui.fill({ "Type the account's id to confirm": named });
  await ui.finish('Erase account');
  await ui.follow(healthy.userId);
  t.equal((await hooklane.admin.get('/admin/accounts')).body.data.length, 1);
});
