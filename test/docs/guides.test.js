import { execFile, spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { countEvents } from '../support/api-answers.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { freePort, until } from '../support/wait.js';

const ROOT = new URL('../../', import.meta.url);
const textOf = (path) => readFileSync(new URL(path, ROOT), 'utf8');
const blocksOf = (guide) =>
  [...textOf(`docs/${guide}.md`).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => ({ language, code }));

const hooklane = await startInProcess(t, {
  env: { WEBHOOK_RETRY_SCHEDULE: '1h,1h,1h,1h', WEBHOOK_PORTAL_ORIGINS: 'http://localhost:3000' },
});
const scripts = ['subscribers', 'producers', 'product', 'client']
  .flatMap(blocksOf)
  .filter(({ language }) => language === 'js');
const dir = t.testdir(Object.fromEntries(scripts.map(({ code }) => [/^\/\/ (\S+)/.exec(code)[1], code])));
const withShell = { skip: spawnSync('sh', ['-c', 'curl --version']).status !== 0 && 'needs sh and curl' };

/** What an answer in a guide promises. Only what differs from run to run is loosened. */
function patternOf(shown) {
  return JSON.parse(shown, (key, value) => {
    if (key === 'duration_ms') return Number;
    if (typeof value !== 'string') return value;
    if (/^(\d{4}-.*Z|\d{16})$/.test(value)) return new RegExp(`^${value.replace(/\d/g, '\\d')}$`);
    return new RegExp(`^${value.replace(/[^\w\s…]/g, '\\$&').replace('…', '.+')}$`);
  });
}

/** Runs each shell example, and checks its answer against the one shown after it. */
async function runShellExamples(t, guide, variables, afterEach) {
  const env = { PATH: process.env.PATH, HOOKLANE_URL: hooklane.url, ...variables };
  const blocks = blocksOf(guide);
  for (const [i, { language, code }] of blocks.entries()) {
    if (language !== 'sh') continue;
    const script = `set -eu; curl() { command curl -q -sS -w '%{http_code}' "$@"; }\n${code}`;
    const { stdout } = await promisify(execFile)('sh', ['-c', script], { env });
    const [status, answer] = [stdout.slice(-3), JSON.parse(stdout.slice(0, -3) || '{}')];
    const shown = blocks[i + 1]?.language === 'json' ? patternOf(blocks[i + 1].code) : {};
    t.match(
      { status, answer },
      { status: shown.code ? String(shown.status) : /^2/, answer: shown },
      code.split(' -H')[0],
    );
    await afterEach?.(answer, env);
  }
}

/** Starts a JavaScript example, and returns a function that gives the lines it has printed. */
function runScript(t, name, env) {
  const child = spawn(process.execPath, [name], { cwd: dir, env, stdio: ['ignore', 'pipe', 'inherit'] });
  t.teardown(() => child.kill());
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  return () => output.split('\n').slice(0, -1);
}

t.test("the subscribers' shell examples answer as shown", withShell, async (t) => {
  const receiver = await startReceiver(t, () => 500);
  const variables = { REGISTRATION_TOKEN: TOKENS.registration, CALLBACK_URL: receiver.url };
  await runShellExamples(t, 'subscribers', variables, async ({ id, token, filter }, env) => {
    if (token) env.ACCOUNT_TOKEN = token;
    if (id?.startsWith('rpl_')) env.REPLAY_ID = id;
    if (id?.startsWith('sub_')) env.SUBSCRIPTION_ID = id;
    if (!filter) return;
    // The later examples look into a delivery that has failed, and has then been retried by the reactivation.
    const attempts = env.EVENT_ID ? 2 : 1;
    env.EVENT_ID ??= (await hooklane.trigger('invoice.paid', { amount: 120, currency: 'EUR' })).id;
    const path = `/subscriptions/${id}/deliveries`;
    await until(async () => (await hooklane.as(env.ACCOUNT_TOKEN).get(path)).body.data[0].attempts === attempts);
  });
  t.equal((await hooklane.admin.get('/admin/accounts/acme')).status, 404, 'the last example erased the account');
});

t.test('receiver.mjs handles each event once, however it is batched, and refuses a forgery', async (t) => {
  const account = await hooklane.account();
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const subscription = await account.subscribe('received', url, { ordered: true });
  const lines = runScript(t, 'receiver.mjs', { PORT: port, SIGNING_SECRET: subscription.secret });
  t.equal((await until(() => fetch(url, { method: 'POST', body: '{}' }))).status, 401);

  const first = await hooklane.triggerMany('received', 2);
  await account.untilSubscription(subscription, ({ backlog }) => lines().length === 2 && backlog === 0);
  await account.patch(`/subscriptions/${subscription.id}`, { batch_size: 10 });
  await account.post(`/subscriptions/${subscription.id}/replay`, { event_ids: first });
  const second = await hooklane.triggerMany('received', 2);
  await until(() => lines().length >= 4);
  t.same(
    lines(),
    [...first, ...second].map((id, i) => `${id} received {"n":${i % 2}}`),
  );
});

t.test('verify.mjs accepts both secrets during a rotation, and nothing altered', async (t) => {
  const { isAuthentic } = await import(pathToFileURL(`${dir}/verify.mjs`));
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const { id, secret: old } = await account.subscribe('verified', receiver.url);
  const { secret } = (await account.post(`/subscriptions/${id}/secret`)).body;
  await hooklane.trigger('verified', 'é😀');
  const [{ headers, body }] = await receiver.received(1);

  t.ok(isAuthentic(old, headers, body));
  t.ok(isAuthentic(secret, headers, body));
  t.notOk(isAuthentic(secret, headers, `${body} `));
  t.notOk(isAuthentic(secret, { ...headers, 'webhook-id': 'evt_1' }, body));
  t.notOk(isAuthentic(secret, {}, body));
});

t.test('pull.mjs prints what is there, and then what comes', async (t) => {
  const account = await hooklane.account();
  const earlier = await hooklane.trigger('invoice.sent', 1);
  const lines = runScript(t, 'pull.mjs', { HOOKLANE_URL: hooklane.url, ACCOUNT_TOKEN: account.token });
  await until(() => lines().at(-1).startsWith(earlier.id));
  const later = await hooklane.trigger('invoice.sent', 2);
  await until(() => lines().at(-1).startsWith(later.id));
  t.same(lines().slice(-2), [`${earlier.id} invoice.sent 1`, `${later.id} invoice.sent 2`]);
});

t.test("the producers' shell examples answer as shown", withShell, (t) =>
  runShellExamples(t, 'producers', { TRIGGER_TOKEN: TOKENS.trigger }),
);

t.test('trigger.mjs stores an event once although its first answer is lost', async (t) => {
  const proxy = await startReceiver(t, async ({ body, headers }, response) => {
    const answer = await hooklane.producer.post('/trigger', body, { 'idempotency-key': headers['idempotency-key'] });
    if (proxy.requests.length > 1) return { status: answer.status, body: answer.text };
    response.destroy();
  });
  Object.assign(process.env, { HOOKLANE_URL: proxy.url, TRIGGER_TOKEN: TOKENS.trigger });
  const { trigger } = await import(pathToFileURL(`${dir}/trigger.mjs`));
  const before = await countEvents(hooklane);
  t.match(await trigger('retried', {}), { event: 'retried', duplicate: true });
  await t.rejects(trigger('not valid', {}), /invalid_field/);
  t.equal(await countEvents(hooklane), before + 1);
});

t.test('backend.mjs embeds a portal, whose customer adds an endpoint and gets a signed event', async (t) => {
  t.ok(readFileSync(`${dir}/backend.mjs`, 'utf8').trim().split('\n').length < 30);
  const [receiver, port] = [await startReceiver(t), await freePort()];
  runScript(t, 'backend.mjs', { PORT: port, HOOKLANE_URL: hooklane.url, MANAGE_TOKEN: TOKENS.manage });
  const page = await until(async () => (await fetch(`http://localhost:${port}/webhooks`)).text(), { timeout: 60_000 });
  const link = new URL(/<iframe src="([^"]+)"/.exec(page)[1]);
  t.match((await fetch(link)).headers.get('content-security-policy'), /frame-ancestors[^;]* http:\/\/localhost:3000/);

  // What the portal does when the customer ticks the type and saves.
  const portal = hooklane.as(new URLSearchParams(link.hash.slice(1)).get('token'));
  const events = (await portal.get('/event-types')).body.data.map(({ name }) => name);
  const { secret } = (await portal.post('/subscribe', { events, url: receiver.url })).body;
  t.equal((await fetch(`http://localhost:${port}/orders/1001/ship`, { method: 'POST' })).status, 200);
  const [delivery] = await receiver.received(1);
  t.has(delivery.verify(secret), { event: 'order.shipped', payload: { order: '1001' } });
});

t.test('tour.mjs runs', async (t) => {
  const lines = runScript(t, 'tour.mjs', { HOOKLANE_URL: hooklane.url, MANAGE_TOKEN: TOKENS.manage });
  await until(() => lines().length === 2, { timeout: 60_000 });
  t.same(lines(), ['https://globex.example/webhooks 0', '404 not_found']);
});

t.test('the table of errors has every code that the API gives', async (t) => {
  const sources = ['plugins/', 'src/'].flatMap((folder) =>
    readdirSync(new URL(folder, ROOT), { recursive: true })
      .filter((name) => name.endsWith('.ts') && !name.startsWith('svix'))
      .map((name) => textOf(folder + name)),
  );
  const onlyBehindSvixApi = ['uid_taken', 'request_under_way'];
  const given = [...sources.join().matchAll(/(?:new Problem|super)\(\s*\d+,\s*'(\w+)'/g)]
    .map(([, code]) => code)
    .filter((code) => !onlyBehindSvixApi.includes(code));
  const rows = textOf('docs/producers.md').match(/^\| \d{3}[^|]*\|[^|]*/gm);
  t.same(
    rows
      .join()
      .match(/[a-z_]+/g)
      .sort(),
    [...new Set(given)].sort(),
  );
});
