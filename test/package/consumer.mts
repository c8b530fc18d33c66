// Type-checked against the installed package, and never run.
import Fastify from 'fastify';
import { type HooklaneOptions, type HooklaneWorker, hooklane, startWorker } from 'hooklane';

const options: HooklaneOptions = { env: { WEBHOOK_TIMEOUT: '5s' } };
const app = Fastify({ logger: true });
await app.register(hooklane, { ...options, prefix: '/hooks' });
const worker: HooklaneWorker = await startWorker({ ...options, logger: app.log });
export const metrics: string = await worker.metrics();
await worker.close();

// @ts-expect-error Settings are text, as in the environment.
await app.register(hooklane, { env: { WEBHOOK_PORT: 9000 } });
// @ts-expect-error A logger has methods.
await startWorker({ logger: 'console' });
