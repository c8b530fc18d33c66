import { once } from 'node:events';
import { createServer } from 'node:net';
import { parseNetwork } from '../../dist/src/domain/address-policy.js';
import { newConfiguration } from '../../dist/src/domain/configuration.js';
import { AddressGuard } from '../../dist/src/outbound/guard.js';
import { Sender } from '../../dist/src/outbound/sender.js';

/** A sender without a store. It may reach `allowed` only, and every name is 127.0.0.1 unless `resolve` is given. */
export function startSender(t, { resolve = async () => ['127.0.0.1'], allowed = ['127.0.0.1'], ...settings } = {}) {
  const guard = new AddressGuard(allowed.map(parseNetwork), resolve);
  const sender = new Sender(guard, { timeoutMs: 20_000, successCodes: [[200, 299]], ...settings });
  t.teardown(() => sender.close());
  return {
    /** Gives the function that makes one attempt for a subscription with these options. */
    to(url, { retired = [], body = Buffer.from('{}'), ...changes } = {}) {
      const { options, callback } = newConfiguration({ url, ...changes });
      const target = sender.prepare({ options, callback: { ...callback, retired } });
      return (id = 'evt_1') => sender.send(target, { id, body, headers: [] });
    },
  };
}

/** Has any kind of server listen on loopback until teardown, and returns its port. */
export async function listen(t, server, host = '127.0.0.1', port = 0) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(port, host), 'listening');
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** A TCP server that calls `answer(socket, n)` for the nth request of a connection, whose body must end with `}`. */
export async function startRawReceiver(t, answer) {
  const receiver = { requests: 0, connections: 0 };
  const server = createServer((socket) => {
    let served = 0;
    receiver.connections++;
    socket.on('data', (chunk) => {
      if (chunk.at(-1) !== 0x7d) return;
      receiver.requests++;
      answer(socket, ++served);
    });
  });
  receiver.port = await listen(t, server);
  receiver.url = `http://127.0.0.1:${receiver.port}`;
  return receiver;
}
