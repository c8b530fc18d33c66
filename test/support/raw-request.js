import { once } from 'node:events';
import { connect } from 'node:net';
import { until } from './wait.js';

/** The head of a request under /webhooks. */
export function headOf(method, path, token, headers = {}) {
  const lines = Object.entries({ host: 'localhost', ...(token && { authorization: `Bearer ${token}` }), ...headers });
  return `${method} /webhooks${path} HTTP/1.1\r\n${lines.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`;
}

function parseAnswer(text) {
  const [head, body = ''] = text.replace(/^HTTP\/1.1 100 Continue\r\n\r\n/, '').split('\r\n\r\n');
  const [statusLine, ...lines] = head.split('\r\n');
  const headers = new Headers(lines.map((line) => /^([^:]+): (.*)$/.exec(line).slice(1)));
  if (Buffer.byteLength(body) < Number(headers.get('content-length') ?? Infinity)) return undefined;
  return { status: Number(statusLine.split(' ')[1]), headers, body: JSON.parse(body) };
}

/**
 * A plain socket to the API, for requests that fetch will not make. Like many clients, it reads nothing until it has
 * sent everything, so an answer that a reset would destroy is not received.
 */
export async function openConnection(t, url) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').pause();
  t.teardown(() => socket.destroy());
  await once(socket, 'connect');
  socket.on('error', () => {});
  let received = '';
  return {
    socket,
    send: (data) =>
      new Promise((resolve, reject) => socket.write(data, (error) => (error ? reject(error) : resolve()))),
    async answer() {
      const answer = await until(
        () => {
          received += socket.read() ?? '';
          return parseAnswer(received);
        },
        { label: 'an answer' },
      );
      received = '';
      return answer;
    },
  };
}

/** Sends the parts on a new connection, and then reads the answer. */
export async function rawRequest(t, url, ...parts) {
  const connection = await openConnection(t, url);
  for (const part of parts) await connection.send(part);
  return connection.answer();
}
