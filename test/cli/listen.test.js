import { Webhook } from 'standardwebhooks';
import t from 'tap';
import { cli, startCli } from '../support/cli.js';

const [SECRET, SECOND, STRANGER] = [1, 2, 3].map((fill) => `whsec_${Buffer.alloc(32, fill).toString('base64')}`);

async function startListener(t, args) {
  const listener = startCli(t, ['listen', '--port', '0', ...args]);
  const [, url] = await listener.printed(/Listening for deliveries on (\S+)\n/);
  let count = 0;
  /** Signs with the reference library, and returns the answer's status and what the listener printed. */
  async function deliver(
    body,
    { secrets = [SECRET], ageSeconds = 0, prefix = 'evt', signedBody = body, headers } = {},
  ) {
    const id = `${prefix}_${++count}x`;
    const time = new Date(Date.now() - ageSeconds * 1000);
    const signed = {
      'webhook-id': id,
      'webhook-timestamp': String(Math.floor(time / 1000)),
      'webhook-signature': secrets.map((secret) => new Webhook(secret).sign(id, time, signedBody)).join(' '),
    };
    const { status } = await fetch(`${url}/hook`, { method: 'POST', body, headers: { ...signed, ...headers } });
    return { status, text: (await listener.printed(new RegExp(`.*${id}.*\\n(?: {2}.*\\n)*`)))[0] };
  }
  return { url, deliver };
}

const { url, deliver } = await startListener(t, ['--secret', SECRET, '--secret', SECOND]);
const ENVELOPE = '{"event":"invoice.paid","payload":{"id":9007199254740993,"p":1.10}}';

t.test('a delivery is printed with its own digits, and verifies with any signature and any secret', async (t) => {
  const { status, text } = await deliver(ENVELOPE);
  t.equal(status, 200);
  t.equal(text.slice(9), `signature verified  invoice.paid  evt_1x  POST /hook -> 200\n  ${ENVELOPE}\n`);
  t.match(await deliver(ENVELOPE, { secrets: [STRANGER, SECOND] }), { status: 200, text: 'signature verified' });
});

t.test('what does not verify gets 401, and the reason is printed', async (t) => {
  for (const [options, reason] of [
    [{ secrets: [STRANGER] }, /no signature matches/],
    [{ signedBody: '{}' }, /no signature matches/],
    [{ secrets: [] }, /no webhook-signature header/],
    [{ ageSeconds: 600 }, /timestamp is 6\d\d s old/],
    [{ ageSeconds: -600 }, /timestamp is \d+ s ahead/],
    [{ headers: { 'webhook-timestamp': 'today' } }, /not a number/],
  ]) {
    const { status, text } = await deliver(ENVELOPE, options);
    t.match({ status, text }, { status: 401, text: /signature INVALID/ });
    t.match(text, reason);
  }
});

t.test('a batch is printed an event a line, and a raw array is not taken for one', async (t) => {
  const batch = await deliver(`[${ENVELOPE},${ENVELOPE}]`, { prefix: 'batch' });
  t.match(batch.text, 'signature verified  batch of 2 events');
  t.match(batch.text, `\n  ${ENVELOPE}\n  ${ENVELOPE}\n`);
  const raw = await deliver('[1,2]', { headers: { 'hooklane-event': 'caf%C3%A9' } });
  t.match(raw.text, /verified {2}café .*\n {2}\[1,2\]\n$/);
});

t.test('control characters are shown, not obeyed', async (t) => {
  const inType = await deliver('{"event":"\\u001b[2J\\nforged"}');
  t.match(inType.text, 'verified  \\u001b[2J\\u000aforged  evt');
  const inBody = await deliver('\x1b]0;title\x07\u009b31m\u202e\r\nforged');
  t.match(inBody.text, '\n  \\u001b]0;title\\u0007\\u009b31m\\u202e forged\n');
});

t.test('--json gives the body as it came, --status sets the answer, and no secret means no verdict', async (t) => {
  const listener = await startListener(t, ['--json', '--status', '503']);
  const body = '{\n"type":"a.b","data":"\u009b"}';
  const { status, text } = await listener.deliver(body);
  t.equal(status, 503);
  t.hasStrict(JSON.parse(text), { id: 'evt_1x', event: 'a.b', verified: null, status: 503, path: '/hook', body });
  t.notMatch(text, '\u009b');
});

t.test('mistakes are named', async (t) => {
  const { port } = new URL(url);
  t.match(await cli(t, ['listen', '--port', port]), { code: 1, stderr: /^Cannot listen .* in use.*\n$/ });
  t.match(await cli(t, ['listen', '--port', port, '--secret', 'x']), { code: 2, stderr: /^--secret .*whsec_/ });
  t.match(await cli(t, ['listen', '--port', port, '--event', 'a']), { code: 2, stderr: '--event needs --forward' });
});
