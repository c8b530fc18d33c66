import t from 'tap';
import { cli, startCli } from '../support/cli.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { freePort } from '../support/wait.js';

const hooklane = await startInProcess(t, { env: { WEBHOOK_SOURCE: 'shop' } });
const account = await hooklane.account();
const env = { HOOKLANE_URL: hooklane.url, HOOKLANE_TOKEN: account.token };
const triggerRaw = (event, payload) =>
  expectStatus(202, hooklane.producer.post('/trigger', `{"event":"${event}","payload":${payload}}`));

t.test('tail prints what this account may see from now on, with the digits that were sent', async (t) => {
  await hooklane.trigger('tail.before');
  const tail = startCli(t, ['tail', 'tail.*', '--count', '1'], { env });
  await tail.printed(/Following/);
  await hooklane.trigger('tail.private', {}, { accounts: ['someone else'] });
  await hooklane.trigger('other');
  const { id, time } = await triggerRaw('tail.now', '{"id":\n  9007199254740993,"s":"\u009b"}');
  t.equal(await tail.exited, 0);
  t.equal(tail.stdout, `${time}  ${id}  tail.now  {"id": 9007199254740993,"s":"\\u009b"}\n`);

  const earlier = await cli(t, ['tail', 'tail.*', '--since', '1h', '-n', '1', '--json'], { env });
  t.equal(earlier.json().event, 'tail.before');
});

t.test('tail ends quietly when its reader has gone', async (t) => {
  const tail = startCli(t, ['tail'], { env });
  await tail.printed(/Following/);
  tail.child.stdout.destroy();
  await hooklane.trigger('unread');
  t.equal(await tail.exited, 0);
  t.match(tail.stderr, /^Following .*\n$/);
});

for (const format of ['envelope', 'cloudevents']) {
  t.test(`a forwarded ${format} has the body and headers of a real delivery`, async (t) => {
    const [real, local] = await Promise.all([startReceiver(t), startReceiver(t)]);
    const { secret } = await account.subscribe(format, real.url, { format });
    const args = ['listen', '--forward', local.url, '--event', format, '--format', format, '--secret', secret];
    await startCli(t, args, { env }).printed(/Forwarding/);
    await triggerRaw(format, '{"b":1, "2":1,\r\n"id":9007199254740993,"p":1.10,"s":"é😀","data":[]}');
    await triggerRaw(format, '['.repeat(200) + ']'.repeat(200));

    const comparable = ({ id, body, headers }) => {
      const { host: _host, 'webhook-timestamp': _time, 'webhook-signature': _signature, ...rest } = headers;
      return [id, { body: body.toString(), headers: rest }];
    };
    const [delivered, forwarded] = await Promise.all([real.received(2), local.received(2)]);
    t.strictSame(Object.fromEntries(forwarded.map(comparable)), Object.fromEntries(delivered.map(comparable)));
    t.doesNotThrow(() => forwarded[0].verify(secret));
  });
}

t.test('forwarding skips nothing when the local URL fails, the service is away, or it is stopped', async (t) => {
  const port = String(await freePort());
  const startApi = () => startInProcess(t, { roles: ['api'], redis: hooklane.redis, env: { WEBHOOK_PORT: port } });
  const first = await startApi();
  const local = await startReceiver(t, () => (local.requests.length === 1 ? 500 : 200));
  const args = ['listen', '--forward', local.url, '--event', 'resume', '--url', first.url];
  const forwarder = startCli(t, args, { env });
  const [, secret] = await forwarder.printed(/Signing with (\S+)[\s\S]*Forwarding/);

  const ids = await hooklane.triggerMany('resume', 2);
  await local.received(3);
  await first.stop();
  await forwarder.printed(/no answer from .* Trying again/);
  ids.push(...(await hooklane.triggerMany('resume', 2)));
  await startApi();
  await forwarder.printed(new RegExp(`forwarded .*${ids[3]}`));
  t.doesNotThrow(() => local.requests[1].verify(secret));

  await forwarder.kill('SIGINT');
  ids.push(...(await hooklane.triggerMany('resume', 1)));
  startCli(t, [...args, '--after', /--after (\S+)/.exec(forwarder.stderr)[1]], { env });
  await local.received(6);
  t.same(local.ids(), [ids[0], ...ids]);
});
