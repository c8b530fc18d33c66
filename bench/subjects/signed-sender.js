// The sending half of both references, so that they differ only in what they store.
import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Client } from 'undici';

/** As many requests as Hooklane's default allows ten subscriptions, so a slow receiver holds every subject alike. */
export const IN_FLIGHT = 160;

const TIMEOUT_MS = 15_000;
const SECRET_PREFIX = 'whsec_';

/** @typedef {{origin: string, path: string, key: Buffer}} Target */
/** @typedef {{id: string, body: Buffer}} Envelope */

/** @returns {string} */
export function newSecret() {
  return SECRET_PREFIX + randomBytes(32).toString('base64');
}

/**
 * @param {{url: string, secret: string}} subscription
 * @returns {Target}
 */
export function targetOf({ url, secret }) {
  const { origin, pathname } = new URL(url);
  return { origin, path: pathname, key: Buffer.from(secret.slice(SECRET_PREFIX.length), 'base64') };
}

/**
 * @param {string} type
 * @param {string} payload JSON
 * @returns {Envelope}
 */
export function newEnvelope(type, payload) {
  const id = `evt_${randomUUID().slice(-17)}`;
  const fields = JSON.stringify({ id, event: type, time: new Date(), source: 'hooklane' });
  return { id, body: Buffer.from(`${fields.slice(0, -1)},"payload":${payload}}`) };
}

/**
 * @param {string} [caFile]
 * @returns {(target: Target, envelope: Envelope) => Promise<number>} posts with a Standard Webhooks signature, and
 *   gives the status
 */
export function createSender(caFile) {
  const options = {
    headersTimeout: TIMEOUT_MS,
    bodyTimeout: TIMEOUT_MS,
    connect: caFile ? { ca: readFileSync(caFile) } : {},
  };
  // undici's Pool looks through all its connections for each request; a stack of idle ones is faster.
  const idleByOrigin = new Map();

  return ({ origin, path, key }, { id, body }) => {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64');
    const headers = {
      'content-type': 'application/json',
      'user-agent': 'hooklane-bench',
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      'webhook-signature': `v1,${signature}`,
    };
    if (!idleByOrigin.has(origin)) idleByOrigin.set(origin, []);
    const idle = idleByOrigin.get(origin);
    const client = idle.pop() ?? new Client(origin, options);

    return new Promise((resolve, reject) => {
      let status;
      // undici's cheapest interface: no response stream, and no parsing of headers.
      client.dispatch(
        { path, method: 'POST', headers, body },
        {
          onConnect() {},
          onHeaders(statusCode) {
            status = statusCode;
            return true;
          },
          onData: () => true,
          onComplete() {
            idle.push(client);
            resolve(status);
          },
          onError: reject,
        },
      );
    });
  };
}
