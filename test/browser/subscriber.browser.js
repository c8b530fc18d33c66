import t from 'tap';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { inBrowser, MARKUP, startBrowser } from './driver.js';

const [browser, hooklane] = await Promise.all([
  startBrowser(t),
  startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1h' } }),
]);
const test = (name, body) => t.test(name, inBrowser(browser, hooklane.url, body));

/** A new account with one subscription, and a way to trigger events for it alone. */
async function subscriber(t, respond, options) {
  const [receiver, account] = await Promise.all([startReceiver(t, respond), hooklane.account()]);
  const subscription = await account.subscribe('invoice.*', receiver.url, options);
  return {
    receiver,
    account,
    subscription,
    address: `/subscriptions/${subscription.id}`,
    trigger: (count) => hooklane.triggerMany('invoice.paid', count, { accounts: [account.userId] }),
    until: (condition) => account.untilSubscription(subscription, condition),
  };
}

test('a subscription is created with every option, and tested', async (t, ui) => {
  const receiver = await startReceiver(t, () => ({ status: 200, body: 'thanks' }));
  const account = await hooklane.account();
  const secret = `whsec_${Buffer.alloc(24, 1).toString('base64')}`;
  await ui.signIn(account.token);
  await ui.see('No subscriptions yet');
  await ui.press('New subscription');
  await ui.search('Search event types', 'order.*');
  await ui.unfold('Filtering', 'Delivery', 'Body', 'Credentials', 'Signing');
  await ui.fill({ URL: 'nowhere', Filter: '{' });
  await ui.press('Subscribe');
  await ui.see('The filter is not valid JSON');
  await ui.fill({ Filter: '{"amount": {"$gte": 100}}' });
  await ui.press('Subscribe');
  await ui.see('url must be a full');
  await ui.fill({
    URL: receiver.url,
    Description: 'Orders',
    Format: { choose: 'cloudevents' },
    Concurrency: '3',
    'Requests a second': '2.5',
    'Batch size': '7',
    'Deliver in order': true,
    Authentication: { choose: 'basic' },
    'User name': 'shop',
    Password: 'p:w',
    'Extra headers': 'X-Key: a:b\n\nX-Region: eu',
    'Signing secret': secret,
  });
  await ui.press('Subscribe');
  t.equal(await ui.code('Secret'), secret);
  await ui.finish('Close');
  t.has((await account.get('/subscriptions')).body.data, [
    {
      event: 'order.*',
      description: 'Orders',
      format: 'cloudevents',
      concurrency: 3,
      rate_limit: 2.5,
      batch_size: 7,
      ordered: true,
      filter: { amount: { $gte: 100 } },
    },
  ]);

  await ui.press('Send test');
  await ui.press('Send');
  t.equal(await ui.code('Start of the response'), 'thanks');
  t.has(receiver.requests[0].headers, { authorization: `Basic ${btoa('shop:p:w')}`, 'x-key': 'a:b', 'x-region': 'eu' });
});

test('an edit leaves credentials alone unless they are replaced', async (t, ui) => {
  const options = { auth: { type: 'bearer', token: 'first' }, headers: { 'x-key': 'kept' }, rate_limit: 5 };
  const respond = () => ({ status: 200, body: '{"access_token":"granted","token_type":"Bearer"}' });
  const { account, receiver, address } = await subscriber(t, respond, options);
  async function headersAfter(values) {
    await ui.press('Edit');
    await ui.unfold('Delivery', 'Credentials');
    await ui.fill(values);
    await ui.finish('Save');
    await account.post(`${address}/test`);
    const { headers } = receiver.requests.at(-1);
    return [headers.authorization, headers['x-key']];
  }
  await ui.signIn(account.token, `${address}/settings`);

  t.same(await headersAfter({ Description: 'Edited', 'Requests a second': '' }), ['Bearer first', 'kept']);
  t.has((await account.get(address)).body, { description: 'Edited', rate_limit: null });
  t.same(await headersAfter({ Authentication: { choose: 'bearer' }, Token: 'second' }), ['Bearer second', 'kept']);
  const oauth2 = { 'Token URL': `${receiver.url}/token`, 'Client id': 'id', 'Client secret': 'secret', Scope: 'all' };
  t.same(await headersAfter({ Authentication: { choose: 'oauth2' }, ...oauth2 }), ['Bearer granted', 'kept']);
  t.same(await headersAfter({ Authentication: { choose: 'none' }, 'Stored headers': { choose: 'replace' } }), [
    undefined,
    undefined,
  ]);
});

test('payloads keep their bytes, and text stays text', async (t, ui) => {
  const payload = `{"b":1, "2":[],"id":9007199254740993,"p":1.10,"e":"\\u00e9\\",}","m":${JSON.stringify(MARKUP)}}`;
  const { account, address, until } = await subscriber(t, () => ({ status: 500, body: MARKUP }), {
    description: MARKUP,
  });
  const body = `{"event":${JSON.stringify(`invoice.${MARKUP}`)},"accounts":["${account.userId}"],"payload":${payload}}`;
  const { id } = (await hooklane.producer.post('/trigger', body)).body;
  await until(({ retrying_count }) => retrying_count === 1);

  await ui.signIn(account.token);
  await ui.see(MARKUP, ui.row('Failing'));
  await ui.go(address);
  await ui.press('Details', ui.row(MARKUP));
  t.equal(await ui.code('Start of the response'), MARKUP);
  t.match(await ui.code('Payload'), '{\n  "b": 1,\n  "2": [],\n  "id": 9007199254740993,\n  "p": 1.10,\n');
  await ui.press('Exact');
  t.equal(await ui.code('Payload'), payload);
  await ui.press('Copy', ui.page.getByRole('figure', { name: 'Payload' }));
  await ui.see('Copied');
  t.equal(await ui.page.evaluate(() => navigator.clipboard.readText()), payload);
  t.equal(await ui.page.locator('main img, blink').count(), 0);

  await ui.follow(id, ui.dialog);
  await ui.see(`invoice.${MARKUP}`);
  await ui.follow('Events');
  await ui.see(payload, ui.row(id));
});

test('attempts are charted, paged and filtered', async (t, ui) => {
  const { account, address, trigger, until } = await subscriber(t, ({ json }) => (json().payload.n < 2 ? 400 : 200));
  const ids = await trigger(30);
  await until(({ backlog, retrying_count }) => backlog === 2 && retrying_count === 2);
  await ui.signIn(account.token, address);
  await ui.see('28 succeeded');
  await ui.see('2 failed');
  t.equal(await ui.figure('Backlog'), '2');
  await Promise.all([ui.page.waitForResponse(/stats\?minutes=1440/), ui.press('24 h')]);
  await ui.page.getByRole('img', { name: 'Attempts over time' }).hover();
  await ui.see(/^0 succeeded/);

  const rows = ui.row('evt_');
  const rowCount = () =>
    rows
      .first()
      .waitFor()
      .then(() => rows.count());
  t.equal(await rowCount(), 25);
  await ui.press('Next');
  t.equal(await rowCount(), 5);
  await ui.press('Previous');
  t.equal(await rowCount(), 25);
  await ui.press('Failed');
  t.equal(await rowCount(), 2);
  await ui.search('Event id', ids[5]);
  await ui.see('No attempt matches');
});

test('deliveries are retried, skipped and replayed', async (t, ui) => {
  const { account, receiver, address, trigger, until } = await subscriber(t, () => 400);
  const [retried, skipped, failed] = await trigger(3);
  await until(({ retrying_count }) => retrying_count === 3);
  await account.post(`${address}/deliveries/${failed}/retry`);
  await until(({ failed_count }) => failed_count === 1);
  receiver.respond = () => 200;
  const delivered = (id, times = 1) =>
    receiver.received(times, (request) => request.id === id && request.status === 200);
  async function replay(values) {
    await ui.press('Replay');
    await ui.fill(values);
    await ui.finish('Start replay');
  }

  await ui.signIn(account.token, `${address}/undelivered`);
  await ui.press('Skip', ui.row(skipped));
  await ui.finish('Skip');
  await ui.row(skipped).waitFor({ state: 'detached' });
  await ui.press('Retry', ui.row(retried));
  await delivered(retried);
  await ui.press('Pending');
  await ui.see('No pending deliveries');

  await replay({ 'What to send': { choose: 'failed' } });
  await ui.see('100%', ui.row('Failed deliveries'));
  await delivered(failed);
  await replay({ 'What to send': { choose: 'event_ids' }, 'Event ids': ` ${skipped}\n` });
  await delivered(skipped);
  await until(({ backlog }) => backlog === 0);
  await replay({ 'What to send': { choose: 'range' }, Period: { choose: 'custom' }, From: '2020-01-01T00:00' });
  await delivered(retried, 2);
  await until(({ backlog }) => backlog === 0);

  await ui.follow('Attempts');
  await ui.press('Details', ui.row(retried).first());
  await ui.press('Send again');
  await ui.finish('Send again');
  t.equal((await delivered(retried, 3)).length, 3);
});

test('a subscription is deactivated, and reactivated with or without its backlog', async (t, ui) => {
  const { account, receiver, address, trigger, until } = await subscriber(t);
  async function pauseOverAnEvent(values) {
    await ui.press('Deactivate');
    await ui.see('Inactive because it was switched off');
    const [id] = await trigger(1);
    await until(({ backlog }) => backlog === 1);
    await ui.press('Reactivate');
    await ui.fill(values);
    await ui.finish('Reactivate');
    return id;
  }
  await ui.signIn(account.token, address);
  await pauseOverAnEvent({ 'Skip the backlog': true });
  const kept = await pauseOverAnEvent({});
  await until(({ backlog }) => backlog === 0);
  t.same(receiver.ids(), [kept]);
});

test('the secret is shown and rotated, and the subscription deleted', async (t, ui) => {
  const { account, subscription, address } = await subscriber(t);
  await ui.signIn(account.token, `${address}/signing`);
  await ui.press('Show secret');
  t.equal(await ui.code('Secret'), subscription.secret);
  await ui.finish('Close');
  for (const values of [{}, { 'Stop using the old secret': true }]) {
    await ui.press('Rotate');
    await ui.fill(values);
    await ui.press('Rotate', ui.dialog);
    const shown = await ui.code('Secret');
    const { secret, previous_expires_at: overlapEnd } = (await account.get(`${address}/secret`)).body;
    t.equal(shown, secret);
    t.not(shown, subscription.secret);
    t.equal(overlapEnd === null, Object.keys(values).length > 0);
    await ui.finish('Close');
  }
  await ui.follow('Settings');
  await ui.press('Delete');
  await ui.finish('Delete');
  await ui.see('No subscriptions yet');
});

test('"why did this event not arrive?" answers for each subscription', async (t, ui) => {
  const { account, receiver, trigger, until } = await subscriber(t, ({ path }) => (path === '/' ? 200 : 503));
  const down = await account.subscribe('invoice.*', `${receiver.url}/down`);
  await account.subscribe('invoice.*', `${receiver.url}/picky`, { filter: { n: 99 } });
  const off = await account.subscribe('invoice.*', `${receiver.url}/off`);
  await account.patch(`/subscriptions/${off.id}`, { is_active: false });
  const [id] = await trigger(1);
  await until(({ last_success_at }) => last_success_at);
  await account.untilSubscription(down, ({ retrying_count }) => retrying_count);

  await ui.signIn(account.token, '/events');
  await ui.search('Type or pattern', 'none.*');
  await ui.see('No event matches');
  await ui.search('Event id', ` ${id} `);
  await ui.see('Next attempt', ui.row('503'));
  t.same(await ui.page.locator('tbody .badge').allTextContents(), [
    'Delivered',
    'Retrying',
    'Filtered out',
    'Inactive',
  ]);
});

test('the catalogue describes a type and subscribes to it', async (t, ui) => {
  const [receiver, account] = await Promise.all([startReceiver(t), hooklane.account()]);
  await ui.signIn(account.token, '/catalogue');
  await ui.see('The catalogue is empty');
  await hooklane.producer.put('/event-types/user.left', { description: MARKUP, example: 5, schema: { minimum: 1 } });
  await ui.page.reload();
  await ui.press('Details', ui.row(MARKUP));
  t.same([await ui.code('Example'), await ui.code('Schema')], ['5', '{\n  "minimum": 1\n}']);
  await ui.finish('Close');
  await ui.press('Subscribe');
  await ui.press('Remove user.left');
  await ui.search('Search event types', 'user.lfet');
  await ui.fill({ URL: receiver.url });
  await ui.press('Subscribe', ui.dialog);
  await ui.see('matches no type in the catalogue');
});

test('an account changes its mail address and token, and erases itself', async (t, ui) => {
  const account = await hooklane.account();
  await ui.signIn(account.token, '/account');
  await ui.press('Change mail address');
  await ui.fill({ 'Mail address': 'ops@example.com' });
  await ui.finish('Save');
  await ui.see('ops@example.com');
  await ui.press('Replace token');
  await ui.press('Replace token', ui.dialog);
  const renewed = hooklane.as(await ui.code('Token'));
  t.equal((await renewed.get('/account')).body.user_id, account.userId);
  await ui.finish('Close');

  await ui.press('Erase account');
  await ui.fill({ "Type the account's id to confirm": 'another' });
  await ui.press('Erase account', ui.dialog);
  await ui.see('That is not the id');
  await ui.fill({ "Type the account's id to confirm": account.userId });
  await ui.finish('Erase account');
  await ui.see('Sign in');
  t.equal((await renewed.get('/account')).status, 401);
});
