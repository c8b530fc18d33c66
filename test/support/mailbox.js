import { once } from 'node:events';
import { SMTPServer } from 'smtp-server';
import { until } from './wait.js';

function parse(raw) {
  const [head, ...rest] = raw.split('\r\n\r\n');
  const lines = head.replace(/\r\n\s+/g, ' ').split('\r\n');
  const headers = Object.fromEntries(lines.map((line) => line.split(/: (.*)/)).map(([k, v]) => [k.toLowerCase(), v]));
  const body = rest.join('\r\n\r\n');
  const isQuoted = headers['content-transfer-encoding'] === 'quoted-printable';
  const unquoted = () => decodeURIComponent(body.replaceAll('=\r\n', '').replaceAll('%', '%25').replaceAll('=', '%'));
  return { headers, text: isQuoted ? unquoted() : body };
}

/**
 * A loopback mail server that wants a login. While `away` it turns connections down, and it refuses recipients
 * whose address starts with `unknown`. `refusals` counts both.
 */
export async function startMailbox(t) {
  const mailbox = {
    mails: [],
    away: false,
    refusals: 0,
    to: (address) => mailbox.mails.filter(({ recipients }) => recipients.includes(address)),
    received: (address, count) =>
      until(() => mailbox.to(address).length >= count && mailbox.to(address), { label: `${count} mails` }),
  };
  function refusal(responseCode, message) {
    mailbox.refusals++;
    return Object.assign(new Error(message), { responseCode });
  }

  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    closeTimeout: 100,
    onConnect: (_session, done) => done(mailbox.away ? refusal(421, 'Try again later') : null),
    onAuth: ({ username, password }, _session, done) =>
      password === 'mail p@ss' ? done(null, { user: username }) : done(new Error('Wrong password')),
    onRcptTo: ({ address }, _session, done) =>
      done(address.startsWith('unknown') ? refusal(550, `No such user: ${address}`) : null),
    async onData(stream, { envelope }, done) {
      const raw = Buffer.concat(await stream.toArray()).toString();
      mailbox.mails.push({ recipients: envelope.rcptTo.map(({ address }) => address), ...parse(raw) });
      done();
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => new Promise((resolve) => server.close(resolve)));
  mailbox.url = `smtp://hooklane:mail%20p%40ss@127.0.0.1:${server.server.address().port}`;
  return mailbox;
}
