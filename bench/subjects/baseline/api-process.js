// The usual design: a trigger stores its event once and adds one job, of two ids, for each subscriber.
import { randomBytes } from 'node:crypto';
import bearerAuth from '@fastify/bearer-auth';
import { Queue } from 'bullmq';
import Fastify from 'fastify';
import { newEnvelope, newSecret } from '../signed-sender.js';
import { connect, keys, QUEUE, RETENTION_SECONDS } from './store.js';

const redis = connect({ enableAutoPipelining: true });
const queue = new Queue(QUEUE, {
  connection: connect(),
  defaultJobOptions: { attempts: 12, backoff: { type: 'exponential', delay: 5000 } },
  // Nothing reads BullMQ's own events, and they should not count as the memory of a delivery.
  streams: { events: { maxLen: 100 } },
});

async function accept({ event, payload, accounts }) {
  const { id, body } = newEnvelope(event, JSON.stringify(payload));
  const [subscribers] = await Promise.all([
    redis.smembers(keys.subscribers(event, accounts?.[0])),
    redis.set(keys.event(id), body, 'EX', RETENTION_SECONDS),
  ]);
  await queue.addBulk(subscribers.map((subscription) => ({ name: 'send', data: { event: id, subscription } })));
  return { id };
}

const text = { type: 'string' };
const objectOf = (properties) => ({ type: 'object', properties, required: Object.keys(properties) });
const trigger = objectOf({ event: text, payload: {} });

const app = Fastify({ bodyLimit: 10 * 1024 * 1024 });
app.get('/readyz', () => redis.ping());

app.register(
  async (api) => {
    await api.register(bearerAuth, { keys: [process.env.TOKEN] });

    api.post('/subscribe', { schema: { body: objectOf({ event: text, url: text }) } }, async ({ body }, reply) => {
      const id = randomBytes(9).toString('base64url');
      const secret = newSecret();
      await Promise.all([
        redis.hset(keys.subscription(id), { url: body.url, secret }),
        redis.sadd(keys.subscribers(body.event, body.account), id),
      ]);
      return reply.code(201).send({ id, secret });
    });

    api.post('/trigger', { schema: { body: trigger } }, async ({ body }, reply) =>
      reply.code(202).send(await accept(body)),
    );

    api.post('/trigger/batch', { schema: { body: { type: 'array', items: trigger } } }, async ({ body }, reply) =>
      reply.code(202).send({ data: await Promise.all(body.map(accept)) }),
    );

    api.get('/backlog', async () => ({ backlog: await queue.getWaitingCount() }));
  },
  { prefix: '/webhooks' },
);

await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
