// A route that signs each event and sends it to its account's endpoint before it answers. Nothing is stored.
import bearerAuth from '@fastify/bearer-auth';
import Fastify from 'fastify';
import { createSender, newEnvelope, newSecret, targetOf } from '../signed-sender.js';

const send = createSender(process.env.CA_FILE);
const targets = new Map();

const app = Fastify();
app.get('/readyz', async () => 'ready');

app.register(
  async (api) => {
    await api.register(bearerAuth, { keys: [process.env.TOKEN] });

    api.post('/subscribe', async ({ body: { account, url } }, reply) => {
      const secret = newSecret();
      targets.set(account, targetOf({ url, secret }));
      return reply.code(201).send({ secret });
    });

    api.post('/trigger', async ({ body: { event, payload, accounts } }, reply) => {
      const envelope = newEnvelope(event, JSON.stringify(payload));
      await send(targets.get(accounts[0]), envelope);
      return reply.code(202).send({ id: envelope.id });
    });
  },
  { prefix: '/webhooks' },
);

await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) });
