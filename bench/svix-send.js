// What a send through the Svix API costs beside a native trigger with an idempotency key.
// Usage: node bench/svix-send.js [sends a round, 20000] [rounds, 5] [applications, 1000]
import { randomUUID } from 'node:crypto';
import { Pool } from 'undici';
import { TOKENS } from '../test/support/client.js';
import { startProcesses } from '../test/support/hooklane.js';
import { cpuMicroseconds } from './support/process-usage.js';
import { redisCpuMicroseconds, storedBytes } from './support/redis-usage.js';
import { Scope } from './support/scope.js';
import { spread } from './support/statistics.js';

const [sends = 20_000, rounds = 5, applications = 1000] = process.argv.slice(2).map(Number);
const CONNECTIONS = 64;
const payload = JSON.stringify({ text: 'x'.repeat(1000) });

const REQUESTS = {
  native: (app) => ['/webhooks/trigger', `{"event":"bench.sent","accounts":["${app}"],"payload":${payload}}`],
  // As the SDKs send it.
  svix: (app) => [`/api/v1/app/${app}/msg?with_content=false`, `{"eventType":"bench.sent","payload":${payload}}`],
};

const scope = new Scope();
try {
  // No worker runs: once an event is accepted, its way is the same whichever API took it.
  const { url, api, redis } = await startProcesses(scope, { workers: 0 });
  const pool = new Pool(url, { connections: CONNECTIONS });
  scope.teardown(() => pool.destroy());

  async function postMany(count, requestOf) {
    let next = 0;
    async function loop() {
      while (next < count) {
        const [path, body] = requestOf(`customer-${next++ % applications}`);
        const headers = {
          authorization: `Bearer ${TOKENS.manage}`,
          'content-type': 'application/json',
          'idempotency-key': `auto_${randomUUID()}`,
        };
        const answer = await pool.request({ method: 'POST', path, body, headers });
        const text = await answer.body.text();
        if (answer.statusCode >= 300) throw new Error(`${path}: ${answer.statusCode} ${text}`);
      }
    }
    await Promise.all(Array.from({ length: CONNECTIONS }, loop));
  }

  async function usage() {
    const bytes = await storedBytes(redis.client);
    const { own, rewriting } = await redisCpuMicroseconds(redis.client);
    return { api: cpuMicroseconds(api.child.pid), redis: own + rewriting, bytes };
  }

  await postMany(applications, (uid) => ['/api/v1/app', JSON.stringify({ name: uid, uid })]);
  for (const requestOf of Object.values(REQUESTS)) await postMany(sends, requestOf);

  const samples = { native: [], svix: [] };
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? ['svix', 'native'] : ['native', 'svix']) {
      const before = await usage();
      await postMany(sends, REQUESTS[name]);
      const after = await usage();
      samples[name].push((field) => (after[field] - before[field]) / sends);
    }
  }

  const [native, svix] = Object.entries(samples).map(([name, taken]) => {
    const [api, redis, bytes] = ['api', 'redis', 'bytes'].map(
      (field) => spread(taken.map((sample) => sample(field))).median,
    );
    console.log(
      `${name}: API ${api.toFixed(1)} µs, Redis ${redis.toFixed(1)} µs and ${bytes.toFixed(0)} B for a 1 KB event`,
    );
    return api + redis;
  });
  console.log(`A send costs ${(svix / native).toFixed(2)} times the CPU of a trigger.`);
} finally {
  await scope.close();
}
