import { randomUUID } from 'node:crypto';
import { until } from './wait.js';

export const TOKENS = {
  registration: 'registration-token-of-the-tests',
  trigger: 'trigger-token-of-the-tests-0001',
  admin: 'admin-token-of-the-tests-000001',
  manage: 'manage-token-of-the-tests-00001',
};

/** Calls routes under /webhooks with one token, for the account if one is named. A string or Buffer body is sent as it is. */
export function clientFor(url, token, userId) {
  async function call(method, path, body, headers) {
    const isRaw = typeof body === 'string' || Buffer.isBuffer(body) || body === undefined;
    const response = await fetch(`${url}/webhooks${path}`, {
      method,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(userId && { 'hooklane-account': encodeURIComponent(userId) }),
        ...(!isRaw && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: isRaw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, text, body: text ? JSON.parse(text) : undefined };
  }
  const methods = ['get', 'post', 'put', 'patch', 'delete'].map((name) => [
    name,
    (...args) => call(name.toUpperCase(), ...args),
  ]);
  return { token, ...Object.fromEntries(methods) };
}

/** The body of an answer that must have the given status. */
export async function expectStatus(status, call) {
  const answer = await call;
  if (answer.status !== status) throw new Error(`Expected ${status}, got ${answer.status}: ${answer.text}`);
  return answer.body;
}

/** Hooklane as its users see it. */
export function apiAt(url) {
  const producer = clientFor(url, TOKENS.trigger);
  const registrar = clientFor(url, TOKENS.registration);
  return {
    url,
    producer,
    registrar,
    admin: clientFor(url, TOKENS.admin),
    manage: clientFor(url, TOKENS.manage),
    as: (token, userId) => clientFor(url, token, userId),
    trigger: (event, payload = {}, fields = {}) =>
      expectStatus(202, producer.post('/trigger', { event, payload, ...fields })),
    /** Triggers `count` events whose payloads are `{ n }`, and returns their ids. */
    async triggerMany(event, count, fields = {}) {
      const ids = [];
      while (ids.length < count) {
        const batch = Array.from({ length: Math.min(count - ids.length, 1000) }, (_, i) => ({
          event,
          payload: { n: ids.length + i },
          ...fields,
        }));
        ids.push(...(await expectStatus(202, producer.post('/trigger/batch', batch))).data.map(({ id }) => id));
      }
      return ids;
    },
    async account(fields = {}) {
      const { user_id: userId, token } = await expectStatus(
        201,
        registrar.post('/account', { user_id: randomUUID(), ...fields }),
      );
      const client = clientFor(url, token);
      return {
        ...client,
        userId,
        subscribe: (event, callback, options) =>
          expectStatus(201, client.post('/subscribe', { event, url: callback, ...options })),
        /** Waits until the subscription passes the test, and returns it. */
        untilSubscription: ({ id }, test) =>
          until(
            async () => {
              const subscription = await expectStatus(200, client.get(`/subscriptions/${id}`));
              return test(subscription) && subscription;
            },
            { label: String(test) },
          ),
      };
    },
  };
}
