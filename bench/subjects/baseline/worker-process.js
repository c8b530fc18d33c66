// One job is one delivery: look up, sign, send, log the attempt.
import { createServer } from 'node:http';
import { Worker } from 'bullmq';
import { LRUCache } from 'lru-cache';
import { createSender, IN_FLIGHT, targetOf } from '../signed-sender.js';
import { connect, keys, QUEUE, RETENTION_SECONDS } from './store.js';

const redis = connect({ enableAutoPipelining: true });
const send = createSender(process.env.CA_FILE);

// With both cached, Redis does little for a delivery but run the job and log the attempt.
const targets = cached({ max: 20_000, ttl: 60_000 }, async (id) =>
  targetOf(await redis.hgetall(keys.subscription(id))),
);
const envelopes = cached({ max: 1000 }, async (id) => ({ id, body: await redis.getBuffer(keys.event(id)) }));

function cached(options, load) {
  const promises = new LRUCache({ ...options, memoMethod: load });
  return (id) => promises.memo(id);
}

async function deliver({ data, attemptsMade }) {
  const [target, envelope] = await Promise.all([targets(data.subscription), envelopes(data.event)]);
  const started = Date.now();
  const outcome = await send(target, envelope).catch((error) => error.message);
  const attempt = ['event', data.event, 'attempt', attemptsMade + 1, 'outcome', outcome, 'ms', Date.now() - started];
  await redis.xadd(keys.attempts(data.subscription), 'MINID', '~', started - RETENTION_SECONDS * 1000, '*', attempt);
  if (!(outcome >= 200 && outcome < 300)) throw new Error(`The attempt failed: ${outcome}`);
}

// Said here, removal is not one more option stored in every waiting job.
const worker = new Worker(QUEUE, deliver, {
  connection: connect(),
  concurrency: IN_FLIGHT,
  removeOnComplete: { count: 0 },
});
await worker.waitUntilReady();

createServer((_, response) => response.end('ready')).listen(Number(process.env.PORT), '127.0.0.1');
