import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { messageOf } from '../../src/domain/errors.js';
import { CommandError } from '../failure.js';
import { note, print, printJson } from '../output/terminal.js';
import { deliveryRecord, deliveryText } from './delivery.js';
import { signatureFault, type VerifyingKey } from './verify.js';

/** Twice the largest event that a service can be set to take. */
const MAX_BODY_BYTES = 32 * 1024 * 1024;

export interface ReceiverOptions {
  host: string;
  port: number;
  status: number;
  json?: boolean;
}

/** Undefined for a body over the limit, which is read to its end so that the sender gets the answer. */
async function bodyOf(request: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request) {
    bytes += chunk.length;
    if (bytes <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return bytes <= MAX_BODY_BYTES ? Buffer.concat(chunks) : undefined;
}

/** Prints each delivery. One that does not verify gets the 401 that a real receiver would give it. */
export async function receive(keys: VerifyingKey[], options: ReceiverOptions): Promise<void> {
  async function handle(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    if (request.method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end('Deliveries are POSTs.\n');
    const body = await bodyOf(request);
    if (!body) {
      note(`Refused a body of over ${MAX_BODY_BYTES} bytes.`);
      return response.writeHead(413).end();
    }
    const { headers, url: path = '/' } = request;
    const fault = keys.length > 0 ? signatureFault(keys, headers, body) : undefined;
    const status = fault ? 401 : options.status;
    const delivery = { path, headers, body, verified: keys.length > 0 ? !fault : null, fault, status };
    if (options.json) printJson(deliveryRecord(delivery));
    else print(deliveryText(delivery));
    return response.writeHead(status).end(fault);
  }

  const { host, port } = options;
  const server = createServer((request, response) => handle(request, response).catch(() => response.destroy()));
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'it is in use, perhaps by another `hooklane listen`' : messageOf(error);
    throw new CommandError(`Cannot listen on ${host}:${port}: ${cause}. Choose another with --port or --host.`);
  });
  const url = `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  note(`Listening for deliveries on ${url}${keys.length > 0 ? '' : '\nGive --secret to check their signatures.'}`);
}
