import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { Webhook } from 'standardwebhooks';
import { until } from './wait.js';

/**
 * A loopback receiver that keeps every request. `respond(request, response)` may be replaced at any time; it returns
 * a status or `{ status, headers, body }`, perhaps after a wait, or nothing when it answers (or hangs) by itself.
 */
export async function startReceiver(t, respond = () => 200, { tls } = {}) {
  const receiver = {
    requests: [],
    respond,
    inFlight: 0,
    mostInFlight: 0,
    /** The `webhook-id` of every request so far. */
    ids: () => receiver.requests.map((request) => request.id),
    /** Waits until `count` requests pass the test, and returns those that do. */
    received: (count, test = () => true) =>
      until(() => receiver.requests.filter(test).length >= count && receiver.requests.filter(test), {
        label: `${count} requests`,
      }),
  };

  async function handle(incoming, response) {
    receiver.mostInFlight = Math.max(receiver.mostInFlight, ++receiver.inFlight);
    response.once('close', () => receiver.inFlight--);
    const body = Buffer.concat(await incoming.toArray());
    const { headers, url: path } = incoming;
    const request = {
      path,
      headers,
      body,
      id: headers['webhook-id'],
      time: Date.now(),
      json: () => JSON.parse(body),
      /** Throws unless the reference library accepts the signature. */
      verify: (secret) => new Webhook(secret).verify(body.toString(), headers),
    };
    receiver.requests.push(request);
    const answer = await receiver.respond(request, response);
    if (answer === undefined) return;
    request.status = answer.status ?? answer;
    response.writeHead(request.status, answer.headers).end(answer.body);
  }

  const listener = (incoming, response) => handle(incoming, response).catch(() => response.destroy());
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.closeAllConnections();
    server.close();
  });
  receiver.port = server.address().port;
  receiver.url = `${tls ? 'https' : 'http'}://127.0.0.1:${receiver.port}`;
  return receiver;
}
