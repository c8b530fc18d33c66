// Answers 200 to every delivery and writes it in the ledger. A wrong delivery throws, which fails the trial.
import net from 'node:net';
import tls from 'node:tls';
import { Webhook } from 'standardwebhooks';
import { serialOf } from '../load/payloads.js';
import { tenantOf } from '../load/tenants.js';
import { readMessages } from '../support/http-messages.js';
import { answerCalls } from '../support/remote.js';
import { Ledger } from './ledger.js';
import { listen } from './listen.js';

const OK = Buffer.from('HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n');
// A prime, so that the sample does not fall on the same subscription every time.
const VERIFY_EVERY = 199;

let ledger;
let secrets;
let tenants;
let received = 0;
let verified = 0;

function verify(head, body, secret) {
  const headers = Object.fromEntries(head.split('\r\n').map((line) => line.split(': ')));
  new Webhook(secret).verify(body, headers);
  verified++;
}

function receive(head, body) {
  const subscription = Number.parseInt(head.slice('POST /'.length), 10);
  const serial = serialOf(body);
  if (tenants && subscription !== tenantOf(serial, tenants)) {
    throw new Error(`Account ${subscription} was sent event ${serial}, which is another's`);
  }
  ledger.record(tenants ? 0 : subscription, serial);
  if (received++ % VERIFY_EVERY === 0) verify(head, body, secrets[subscription]);
}

answerCalls({
  listen({ delayMs, certificate }) {
    function serve(socket) {
      const answer = () => socket.write(OK);
      // A sender may reset a connection that it has done with.
      socket.setNoDelay().on('error', () => {});
      readMessages(socket, (head, body) => {
        receive(head, body);
        if (delayMs) setTimeout(answer, delayMs);
        else answer();
      });
    }
    return listen(certificate ? tls.createServer(certificate, serve) : net.createServer(serve));
  },
  admit(subscribers) {
    ({ secrets, tenants } = subscribers);
    ledger = new Ledger(tenants ? 1 : secrets.length);
  },
  expect: (events) => ledger.expect(events),
  arrivals: () => ledger.arrivals(),
  takeTotals() {
    const totals = { received, duplicates: ledger.duplicates, verified };
    received = ledger.duplicates = verified = 0;
    return totals;
  },
});
