import { createHmac } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeCertificates } from '../support/certificates.js';
import { cliHere, scratchFolder } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_RETRY_SCHEDULE: '1ms' } });
const cwd = scratchFolder();
const as = (token, ...args) => cliHere(args, { cwd, env: { HOOKLANE_URL: hooklane.url, HOOKLANE_TOKEN: token } });

t.test('account create prints a token that works, and a taken name is refused', async (t) => {
  const args = ['account', 'create', 'acme\u202e', '--email', 'ops@example.com'];
  const { stdout } = await as(TOKENS.registration, ...args);
  t.match(stdout, /^Account +acme\\u202e$/m);
  const account = await hooklane.as(/export HOOKLANE_TOKEN=(\S+)/.exec(stdout)[1]).get('/account');
  t.match(account.body, { user_id: 'acme\u202e', user_email: 'ops@example.com' });
  t.match(await as(TOKENS.registration, ...args), { code: 1, stderr: /^user_id is taken.*\n$/ });
});

t.test('subscribe passes on every option', async (t) => {
  const receiver = await startReceiver(t, ({ path }) => ({
    status: 200,
    body: path === '/token' ? '{"access_token":"granted","token_type":"bearer"}' : '',
  }));
  const { token } = await hooklane.account();
  const secret = `whsec_${Buffer.alloc(24, 1).toString('base64')}`;
  const subscribe = (path, ...args) => as(token, 'subscribe', 'opt.*', receiver.url + path, ...args);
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
    as(account.token, 'list'),
    as(TOKENS.admin, 'list', '--failing', '--json'),
    as(account.token, 'status', '--json'),
    as(TOKENS.admin, 'status'),
  ]);
  t.match(own.stdout, /^ID +EVENT +STATE +BACKLOG +FAILED +URL\n/);
  t.match(own.stdout, new RegExp(`^${healthy.id}  quiet  active +0 +0 +${receiver.url}/$`, 'm'));
  t.match(own.stdout, new RegExp(`^${failing.id}  paid   failing \\(\\d\\) +0 +1 `, 'm'));
  t.same(
    all.json().map(({ id }) => id),
    [failing.id],
  );
  for (const result of [
    await as(account.token, 'list', '--failing', '--json'),
    await as(TOKENS.manage, 'list', '--failing', '--json', '--account', account.userId),
  ])
    t.same(result.json(), all.json(), 'also for one account');
  t.has(ownStatus.json(), { subscriptions: 2, failing_subscriptions: 1, backlog: 0, failed_count: 1 });
  t.match(status, { code: 0, stdout: /^Subscriptions +\d+, 1 failing/m, stderr: /Warning: .*append-only/ });

  receiver.respond = () => 200;
  let delivered = 0;
  const day = event.time.slice(0, 10);
  t.match(await as(account.token, 'replay', failing.id, '--since', '2020-01-01', '--until', day), {
    code: 0,
    stderr: /No event from .* a day alone means its start/,
  });
  for (const selection of [
    ['--failed', '--since', '1h'],
    ['--since', day, '--until', day],
    ['--since', '1h', '--until', '0s'],
    [event.id],
  ]) {
    const replay = await as(account.token, 'replay', failing.id, ...selection);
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
    as(TOKENS.admin, 'list', 'accounts'),
    as(account.token, 'list', 'event-types'),
    as(account.token, 'list', 'event-types', '--json'),
  ]);
  t.match(accounts.stdout, new RegExp(`^${account.userId} +- +0 `, 'm'));
  t.match(types.stdout, 'paid   no      \\u001b[2Jred\\u009b\n');
  t.match(json.stdout, '\\u001b[2Jred\\u009b');
  t.equal(json.json()[0].description, '\x1b[2Jred\u009b');
});

t.test(
  'subscribe passes on the selection and the sending options, with secrets from files or the environment',
  async (t) => {
    const receiver = await startReceiver(t, ({ path }) => ({
      status: path === '/token' ? 200 : 409,
      body: '{"access_token":"granted"}',
    }));
    const account = await hooklane.account();
    writeFileSync(join(cwd, 'secret.txt'), '\ufeffa shared text\r\n');
    writeFileSync(join(cwd, 'headers.txt'), 'X-Key: from a file\r\n\r\n');
    const env = {
      HOOKLANE_URL: hooklane.url,
      HOOKLANE_TOKEN: account.token,
      HOOKLANE_OAUTH2_CLIENT_SECRET: 'from-env',
    };
    const subscribe = (url, ...args) => cliHere(['subscribe', 'new.a', url, '--json', ...args], { cwd, env });
    const made = await subscribe(
      ...[receiver.url, '--event', 'new.b', '--channel', 'eu', '--metadata', 'plan=a=b', '--timeout', '20s'],
      ...[
        '--success-codes',
        '409',
        '--retry-schedule',
        '5s,2m',
        '--signing',
        'ed25519',
        '--template',
        '{"text":"{{event}}"}',
      ],
      ...['--signature', 'github', '--signature-header', 'X-Sig', '--signature-secret-file', 'secret.txt'],
      ...['--header-file', 'headers.txt', '--oauth2-token-url', `${receiver.url}/token`, '--oauth2-client-id', 'id'],
      ...['--oauth2-audience', 'hooks', '--oauth2-param', 'resource=1', '--oauth2-param', 'resource=2'],
    );
    t.has(made.json(), { events: ['new.a', 'new.b'], channels: ['eu'], metadata: { plan: 'a=b' }, signing: 'ed25519' });
    t.has(made.json(), { timeout: '20s', success_codes: '409', retry_schedule: '5s,2m' });

    await as(TOKENS.trigger, 'trigger', 'new.b', '1', '--channel', 'eu', '--account', account.userId);
    const [token, delivery] = await receiver.received(2);
    t.match(token.body.toString(), /resource=1&resource=2/);
    t.match(token.body.toString(), 'audience=hooks');
    t.equal(token.headers.authorization, `Basic ${btoa('id:from-env')}`);
    t.same(delivery.json(), { text: 'new.b' });
    const signature = `sha256=${createHmac('sha256', 'a shared text').update(delivery.body).digest('hex')}`;
    t.has(delivery.headers, { 'x-sig': signature, 'x-key': 'from a file' });

    const { caFile, certFile, keyFile } = await makeCertificates(t);
    const tls = ['--tls-cert', certFile, '--tls-key', keyFile, '--tls-ca', caFile];
    const secured = await subscribe(receiver.url.replace('http', 'https'), ...tls, '--signature', '{"header":"X-Own"}');
    t.match(secured.json(), {
      tls: { subject: /Test server/, has_ca: true },
      signature: { scheme: 'custom', header: 'X-Own' },
    });

    for (const [args, stderr] of [
      [['--secret', 'a', '--secret-file', 'secret.txt'], /cannot be used with/],
      [['--bearer-file', 'secret.txt', '--basic', 'a:b'], /cannot be used with/],
      [['--signature-secret', 'without a scheme'], /need --signature/],
      [['--signature', '{"secret":hunter2}'], /^--signature is not valid JSON\. Write/],
      [['--metadata', 'plan'], /name=value/],
      [['--account', ''], /empty/],
    ])
      t.match(await subscribe(receiver.url, ...args), { code: 2, stderr }, args[0]);
  },
);

t.test('the manage token acts for the account that is named', async (t) => {
  const receiver = await startReceiver(t);
  // As on the service's own machine, where the settings hold no other token.
  const env = { WEBHOOK_PORT: new URL(hooklane.url).port, WEBHOOK_MANAGE_TOKEN: TOKENS.manage };
  const manage = (...args) => cliHere(args, { env });
  const id = 'clé/1';
  t.match(await manage('account', 'put', id, '--name', 'Acme', '--metadata', 'a=1'), {
    code: 0,
    stdout: /^Name +Acme$/m,
  });
  t.match(await as(TOKENS.manage, 'subscribe', 'own', receiver.url), { code: 1, stderr: /--account/ });
  t.has((await manage('subscribe', 'own', receiver.url, '--account', id, '--json')).json(), { user_id: id });

  t.match(await manage('trigger', 'own', '0'), { code: 1, stderr: /who the event is for/ });
  await manage('trigger', 'own', '1', '--account', id);
  await cliHere(['trigger', '--broadcast'], {
    env,
    input: '{"event":"own","payload":2}\n{"event":"own","payload":3,"accounts":["another"]}',
  });
  const tail = await manage('tail', 'own', '--account', id, '--since', '1h', '--count', '2');
  t.match(tail.stdout, /own {2}1\n.*own {2}2\n$/);

  await manage('account', 'suspend', id);
  t.has((await manage('status', '--account', id, '--json')).json(), { suspended: true, subscriptions: 1 });
  t.match(await as(TOKENS.admin, 'account', 'resume', id), { code: 0, stdout: /^State +active$/m });

  const [, portalToken] = /^http\S+\/portal\/#token=(\S+)\n$/.exec((await manage('portal', id, '--read-only')).stdout);
  t.equal((await as(portalToken, 'list', '--json')).json().length, 1);
  t.equal((await as(portalToken, 'subscribe', 'other', receiver.url)).code, 1);
  await manage('portal', id, '--revoke');
  t.equal((await as(portalToken, 'list')).code, 3);
});
