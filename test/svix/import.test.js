import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Svix, Webhook } from 'svix';
import t from 'tap';
import { cliHere, scratchFolder } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const OLD_TOKEN = 'the-token-of-the-old-server-0001';
const [source, target] = await Promise.all([
  startInProcess(t, { roles: ['api'], env: { WEBHOOK_MANAGE_TOKEN: OLD_TOKEN } }),
  startInProcess(t),
]);
const from = new Svix(OLD_TOKEN, { serverUrl: source.url });
const to = new Svix(TOKENS.manage, { serverUrl: target.url });
const run = (args, env) =>
  cliHere(['import-svix', '--url', source.url, ...args], {
    env: { SVIX_AUTH_TOKEN: OLD_TOKEN, HOOKLANE_URL: target.url, HOOKLANE_TOKEN: TOKENS.manage, ...env },
  });
const comparable = ({ id: _id, createdAt: _created, updatedAt: _updated, ...rest }) => rest;

t.test('import-svix copies one Hooklane into another, and can be run again', async (t) => {
  const receiver = await startReceiver(t);
  await from.eventType.create({ name: 'paid', description: 'Paid', schemas: { 1: { type: 'object' } } });
  await from.eventType.create({ name: 'retired', description: '', archived: true });
  await from.application.create({ name: 'Acme', uid: 'acme', metadata: { plan: 'pro' } });
  const headers = { 'X-Team': 'a', Authorization: 'Bearer hidden' };
  const main = await from.endpoint.create('acme', {
    url: receiver.url,
    uid: 'main',
    eventTypes: ['paid'],
    channels: ['eu'],
    throttleRate: 9,
    headers,
  });
  const nameless = await from.application.create({ name: 'No uid' });
  const off = await from.endpoint.create(nameless.id, { url: receiver.url, disabled: true });
  // More than a page.
  await Promise.all(
    Array.from({ length: 250 }, (_, n) => from.application.create({ name: `App ${n}`, uid: `app-${n}` })),
  );

  const tokenFile = join(scratchFolder(), 'token');
  writeFileSync(tokenFile, Buffer.from(`\ufeff${OLD_TOKEN}\r\n`, 'utf16le'));
  const dry = await run(['--dry-run', '--token-file', tokenFile], { SVIX_AUTH_TOKEN: undefined });
  t.match(
    dry.stdout,
    /^Would copy 2 event types, 252 applications and 2 endpoints\.\nNot carried: header Authorization of endpoint main of acme\./,
  );
  t.same((await to.application.list()).data, []);

  const copied = await run(['--json']);
  t.match(
    [copied.code, copied.json()],
    [1, { applications: 252, endpoints: 2, not_carried: { length: 1 } }],
    copied.stderr,
  );
  t.same(comparable(await to.endpoint.get('acme', 'main')), comparable(main));
  t.same(comparable(await to.application.get('acme')), comparable(await from.application.get('acme')));
  t.match(await to.endpoint.get(nameless.id, off.id), { disabled: true }, 'what has no uid answers to its old id');
  const types = async (svix) =>
    (await svix.eventType.list({ includeArchived: true, withContent: true })).data.map(comparable);
  t.same(await types(to), await types(from));

  await to.endpoint.patchHeaders('acme', 'main', { headers: { Authorization: 'Bearer again' } });
  await from.endpoint.rotateSecret('acme', 'main', {});
  const again = await run([]);
  t.same([again.code, again.stdout], [0, 'Copied 2 event types, 252 applications and 2 endpoints.\n']);
  t.equal((await to.endpoint.list(nameless.id)).data.length, 1);

  await to.message.create('acme', { eventType: 'paid', payload: {}, channels: ['eu'] });
  const [request] = await receiver.received(1);
  t.match(request.headers, { 'x-team': 'a', authorization: 'Bearer again' });
  const { key } = await from.endpoint.getSecret('acme', 'main');
  t.doesNotThrow(() => new Webhook(key).verify(request.body.toString(), request.headers));
});

t.test('a refused token is named', async (t) => {
  t.match(await run([], { SVIX_AUTH_TOKEN: 'wrong' }), { code: 3, stderr: /refused the token of SVIX_AUTH_TOKEN/ });
});
