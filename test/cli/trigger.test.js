import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { cliHere, scratchFolder, startCli } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startInProcess(t, { roles: ['api'], env: { WEBHOOK_MAX_BODY: '2kb' } });
const env = { HOOKLANE_URL: hooklane.url, HOOKLANE_TOKEN: TOKENS.trigger };
const trigger = (args, input) => cliHere(['trigger', ...args], { env, input });
const PAYLOAD = '{"b":1, "2":1,\n"id":9007199254740993,"p":1.10,"s":"é😀"}';

const folder = scratchFolder();
function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function stored(type) {
  const events = [];
  for (let page = { has_more: true, next: '' }; page.has_more; events.push(...page.data)) {
    page = (await hooklane.admin.get(`/events?event=${type}&limit=1000&cursor=${page.next}`)).body;
  }
  return events;
}

const numbers = (count) => Array.from({ length: count }, (_, n) => n);
const lines = (event, count) => numbers(count).map((n) => JSON.stringify({ event, payload: n }));
const payloads = async (type) => (await stored(type)).map(({ payload }) => payload);

t.test('a payload keeps its bytes, from an argument, a Windows file or standard input', async (t) => {
  const utf16 = file('utf16.json', Buffer.from(`\ufeff${PAYLOAD}\r\n`, 'utf16le'));
  for (const [args, input] of [[[PAYLOAD]], [['--file', utf16]], [[], gzipSync(`\ufeff${PAYLOAD}\n`)]]) {
    const { id } = (await trigger(['one', ...args, '--json'], input)).json();
    t.match((await hooklane.admin.get(`/events/${id}`)).text, `"payload":${PAYLOAD}}`);
  }
});

t.test('a key makes a repeat a duplicate, and --account sets the audience', async (t) => {
  const args = ['keyed', '1', '--idempotency-key', 'clé 😀', '--account', 'a', '--account', 'b'];
  t.match(await trigger(args), { code: 0, stdout: /^Triggered keyed as evt_\w+\n$/ });
  t.match(await trigger(args), { code: 0, stdout: /^Already triggered/ });
  t.same(
    (await stored('keyed')).map(({ accounts }) => accounts),
    [['a', 'b']],
  );
});

t.test('input that is not one payload triggers nothing', async (t) => {
  t.match(await trigger(['bad', '1,"accounts":[]']), {
    code: 1,
    stderr: /^The payload, line 1: .*not valid JSON.* Single quotes/,
  });
  t.match(await trigger(['bad'], '{}\n{}\n'), { code: 1, stderr: /several JSON values\. Add --lines/ });
  t.match(await trigger(['bad', '-f', 'absent.json']), { code: 1, stderr: /^absent\.json cannot be read: .*\n$/ });
  t.same(await stored('bad'), []);
});

t.test('whole events that are sent as payloads get a warning before the first is sent', async (t) => {
  const input = '{"n":1}\n{"event":"wrapped","payload":1,"accounts":["acme"]}\n';
  const warning = /^Warning: Standard input, line 2, .*EVERY account.*leave out the event type and --lines\.\n/;
  t.match(await trigger(['wrapped', '--lines'], input), { code: 0, stderr: warning });
  const refused = await trigger(['wrapped', '--lines', '--token', 'wrong'], input);
  t.match(refused, { code: 3, stderr: warning }, 'whatever becomes of the request');
  t.match(await trigger(['wrapped', '{"event":"a","payload":1}']), { code: 0, stderr: /looks like a whole event/ });
  t.equal((await trigger(['wrapped', '--lines'], '{"payload":1}\n["payload"]')).stderr, '');
});

t.test('a file in another encoding or packing is refused for that, not for its JSON', async (t) => {
  // 表 in Shift-JIS ends in the byte of a backslash.
  for (const text of ['{"a":"\x95\\\x8e\xa6"}', '{"a":"\x95\\"}', '{"a":"\x1b$BI=\x1b(B"}', '{"a":"\xe9"}'])
    t.match(await trigger(['coded'], Buffer.from(text, 'latin1')), {
      code: 1,
      stderr: /line 1: .*Save the file as UTF-8/,
    });
  t.match(await trigger(['coded'], '{"é":"\\é"}'), { code: 1, stderr: /a valid escape/ });
  t.match(await trigger(['coded'], 'PK\x03\x04'), { code: 1, stderr: /packed with zip/ });
});

t.test('a long file that fails midway names the line, and goes on without repeats once mended', async (t) => {
  const good = lines('long', 2500);
  const broken = good.with(1700, '{"event":"long","paylod":1700}');
  const failure = await trigger(['--file', file('long.jsonl', broken.join('\r\n\r\n'))]);
  t.match(failure, { code: 1, stderr: /long\.jsonl, line 3401: paylod is not a known field/ });
  t.match(failure.stderr, /^Sent 1,000 events, read \d+%$/m, 'with progress');
  const [, confirmed, key] = /([\d,]+) events confirmed .* --idempotency-key (\S+)/.exec(failure.stderr);
  const duplicates = Number(confirmed.replace(',', ''));
  t.same(await payloads('long'), numbers(duplicates));

  const rerun = await trigger(['--file', file('long.json', `[${good}]`), '--idempotency-key', key, '--json']);
  t.same(rerun.json(), { accepted: 2500 - duplicates, duplicates });
  t.same(await payloads('long'), numbers(2500), 'in order, although the service takes only small batches');
});

t.test('a batch whose answer is lost is sent again and stored once', async (t) => {
  const proxy = await startReceiver(t, async ({ body }, response) => {
    const { status, headers, text } = await hooklane.producer.post('/trigger/batch', body);
    if (proxy.requests.length === 1) return void response.destroy();
    if (proxy.requests.length === 2) return 502;
    return { status, headers: { 'content-type': headers.get('content-type') }, body: text };
  });
  const input = `${lines('lost', 2).join('\n')}\n{"event":"lost","payload":2,"idempotency_key":null}`;
  t.match(await trigger(['--url', proxy.url], input), { code: 0, stderr: /Trying again/ });
  t.equal(proxy.requests.length, 3);
  t.same(await payloads('lost'), [0, 1, 2]);
});

t.test('lines from a slow pipe are sent without waiting for its end', async (t) => {
  const command = startCli(t, ['trigger', 'slow', '--lines'], { env });
  command.child.stdin.write('{"n":1}\n');
  await until(async () => (await stored('slow')).length === 1);
  command.child.stdin.end('[2]');
  t.equal(await command.exited, 0);
  t.equal(command.stdout, 'Triggered 2 events.\n');
  t.same(await payloads('slow'), [{ n: 1 }, [2]]);
});
