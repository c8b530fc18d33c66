import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isUnavailable } from '../../dist/src/store/connection.js';
import { read } from './api-answers.js';
import { expectStatus } from './client.js';
import { startInProcess } from './hooklane.js';
import { startRedis } from './redis.js';
import { until } from './wait.js';

const PATIENCE_MS = 30_000;
const PAUSE_MS = 50;

async function whileUnavailable(call) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(PAUSE_MS)) {
    const answer = await call();
    if (answer.body?.code !== 'store_unavailable' || Date.now() > deadline) return answer;
  }
}

function patient(client) {
  const methods = ['get', 'post', 'put', 'patch', 'delete'].map((name) => [
    name,
    (...args) => whileUnavailable(() => client[name](...args)),
  ]);
  return Object.fromEntries(methods);
}

async function start(t, options) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(PAUSE_MS)) {
    try {
      return await startInProcess(t, options);
    } catch (error) {
      if (!isUnavailable(error) || Date.now() > deadline) throw error;
    }
  }
}

/**
 * `startInProcess` for tests that must outlast a stall. The API gives Redis 1.5 s and then answers 503, perhaps after
 * the command has run. So these clients repeat a call that got that answer, in a way that does no harm.
 */
export async function startPatiently(t, { redis, ...options } = {}) {
  const hooklane = await start(t, { ...options, redis: redis ?? (await startRedis(t)) });
  const producer = patient(hooklane.producer);
  const send = (path, body) => expectStatus(202, producer.post(path, body, { 'idempotency-key': randomUUID() }));

  function as(token) {
    const client = patient(hooklane.as(token));
    return {
      ...client,
      token,
      /** Gives the subscription's id and path. */
      async subscribe(event, url, fields) {
        const { status, text, body } = await client.post('/subscribe', { event, url, ...fields });
        if (status !== 200 && status !== 201) throw new Error(`Expected a subscription, got ${status}: ${text}`);
        return { id: body.id, path: `/subscriptions/${body.id}` };
      },
      untilSubscription: ({ path }, test) => until(async () => test(await read(client, path)), { label: String(test) }),
    };
  }

  return {
    ...hooklane,
    producer,
    admin: patient(hooklane.admin),
    registrar: patient(hooklane.registrar),
    as,
    trigger: (event, payload = {}, fields = {}) => send('/trigger', { event, payload, ...fields }),
    /** Triggers up to 1,000 events whose payloads are `{ n }`, and returns their ids. */
    async triggerMany(event, count) {
      const batch = Array.from({ length: count }, (_, n) => ({ event, payload: { n } }));
      return (await send('/trigger/batch', batch)).data.map(({ id }) => id);
    },
    async account(fields = {}) {
      const register = () => hooklane.registrar.post('/account', { user_id: randomUUID(), ...fields });
      const { user_id: userId, token } = await expectStatus(201, whileUnavailable(register));
      return { ...as(token), userId };
    },
  };
}

/** A receiver's answer that ends its connection, so that no request meets one that is closing after a stall. */
export const closing = (status) => ({ status, headers: { connection: 'close' } });
