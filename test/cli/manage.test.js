import t from 'tap';
import { cli } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1ms' } });
const as = (t, token, ...args) => cli(t, args, { env: { HOOKLANE_URL: hooklane.url, HOOKLANE_TOKEN: token } });

t.test('account create prints a token that works, and a taken name is refused', async (t) => {
  const args = ['account', 'create', 'acme\u202e', '--email', 'ops@example.com'];
  const { stdout } = await as(t, TOKENS.registration, ...args);
  t.match(stdout, /^Account +acme\\u202e$/m);
  const account = await hooklane.as(/export HOOKLANE_TOKEN=(\S+)/.exec(stdout)[1]).get('/account');
  t.match(account.body, { user_id: 'acme\u202e', user_email: 'ops@example.com' });
  t.match(await as(t, TOKENS.registration, ...args), { code: 1, stderr: /^user_id is taken.*\n$/ });
});

t.test('subscribe passes on every option', async (t) => {
  const receiver = await startReceiver(t, ({ path }) => ({
    status: 200,
    body: path === '/token' ? '{"access_token":"granted","token_type":"bearer"}' : '',
  }));
  const { token } = await hooklane.account();
  const secret = `whsec_${Buffer.alloc(24, 1).toString('base64')}`;
  const subscribe = (path, ...args) => as(t, token, 'subscribe', 'opt.*', receiver.url + path, ...args);
  const [full, basic] = await Promise.all([
    subscribe(
      ...['/full', '--json', '--description', 'all', '--filter', '{"n":{"$gte":1}}', '--format', 'raw', '--ordered'],
      ...['--concurrency', '2', '--rate-limit', '50.5', '--batch-size', '5', '--secret', secret, '--bearer', 'abc'],
      ...['--header', 'X-One: a:b', '--header', 'X-Two:2'],
    ),
    subscribe('/basic', '--basic', 'me:pass:word'),
    subscribe(
      ...['/oauth2', '--oauth2-token-url', `${receiver.url}/token`, '--oauth2-client-id', 'id'],
      ...['--oauth2-client-secret', 'shh', '--oauth2-scope', 'hooks'],
    ),
  ]);
  t.has(full.json(), { description: 'all', filter: { n: { $gte: 1 } }, format: 'raw', ordered: true, secret });
  t.has(full.json(), { concurrency: 2, rate_limit: 50.5, batch_size: 5 });

  await hooklane.trigger('opt.a', { n: 1 });
  const to = Object.fromEntries((await receiver.received(4)).map((request) => [request.path, request]));
  t.has(to['/full'].headers, { authorization: 'Bearer abc', 'x-one': 'a:b', 'x-two': '2' });
  t.equal(to['/basic'].headers.authorization, `Basic ${btoa('me:pass:word')}`);
  t.doesNotThrow(() => to['/basic'].verify(/^Secret +(\S+)$/m.exec(basic.stdout)[1]));
  t.equal(to['/oauth2'].headers.authorization, 'Bearer granted');
  t.match(to['/token'].body.toString(), 'scope=hooks');
  t.match(await subscribe('/half', '--oauth2-scope', 'hooks'), { code: 2, stderr: /^OAuth2 needs/ });
});

t.test('list and status show a failing subscription, and replay delivers what failed', async (t) => {
  const receiver = await startReceiver(t, () => 500);
  const account = await hooklane.account();
  const healthy = await account.subscribe('quiet', receiver.url);
  const failing = await account.subscribe('paid', receiver.url);
  const event = await hooklane.trigger('paid');
  await account.untilSubscription(failing, ({ failed_count }) => failed_count === 1);

  const [own, all, ownStatus, status] = await Promise.all([
    as(t, account.token, 'list'),
    as(t, TOKENS.admin, 'list', '--failing', '--json'),
    as(t, account.token, 'status', '--json'),
    as(t, TOKENS.admin, 'status'),
  ]);
  t.match(own.stdout, /^ID +EVENT +STATE +BACKLOG +FAILED +URL\n/);
  t.match(own.stdout, new RegExp(`^${healthy.id}  quiet  active +0 +0 +${receiver.url}/$`, 'm'));
  t.match(own.stdout, new RegExp(`^${failing.id}  paid   failing \\(\\d\\) +0 +1 `, 'm'));
  t.same(
    all.json().map(({ id }) => id),
    [failing.id],
  );
  t.has(ownStatus.json(), { subscriptions: 2, failing_subscriptions: 1, backlog: 0, failed_count: 1 });
  t.match(status, { code: 0, stdout: /^Subscriptions +\d+, 1 failing/m, stderr: /Warning: .*append-only/ });

  receiver.respond = () => 200;
  let delivered = 0;
  for (const selection of [['--failed'], ['--since', '1h', '--until', '0s'], [event.id]]) {
    const replay = await as(t, account.token, 'replay', failing.id, ...selection);
    t.match(replay, { code: 0, stdout: /is done: 1 delivery queued/ }, selection[0]);
    await receiver.received(++delivered, ({ id, status }) => id === event.id && status === 200);
    // Until it is settled the event is still owed, and the next replay would not queue it.
    await account.untilSubscription(failing, ({ backlog }) => backlog === 0);
  }
});

t.test('accounts and event types are listed, with control characters made harmless', async (t) => {
  const account = await hooklane.account();
  await hooklane.producer.put('/event-types/paid', { description: '\x1b[2Jred\u009b' });
  const [accounts, types, json] = await Promise.all([
    as(t, TOKENS.admin, 'list', 'accounts'),
    as(t, account.token, 'list', 'event-types'),
    as(t, account.token, 'list', 'event-types', '--json'),
  ]);
  t.match(accounts.stdout, new RegExp(`^${account.userId} +- +0 `, 'm'));
  t.match(types.stdout, 'paid   no      \\u001b[2Jred\\u009b\n');
  t.match(json.stdout, '\\u001b[2Jred\\u009b');
  t.equal(json.json()[0].description, '\x1b[2Jred\u009b');
});
