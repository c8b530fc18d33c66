import type { Routes } from '../core/types.js';

const tags = ['Operations'];
// Plain JSON Schema: workers serve these routes too, and need not load TypeBox for them.
const response = {
  200: { type: 'object', properties: { status: { const: 'ok' } }, required: ['status'], description: 'All is well.' },
};

/** Served by API processes and by workers. */
export const healthRoutes: Routes = async (app, { services: { store, metrics } }) => {
  const config = { access: ['public' as const] };

  app.get(
    '/healthz',
    { config, schema: { tags, operationId: 'health', summary: 'The process is alive', response } },
    async () => {
      return { status: 'ok' };
    },
  );

  app.get(
    '/readyz',
    { config, schema: { tags, operationId: 'ready', summary: 'Redis is there and takes writes', response } },
    async () => {
      await store.checkWritable();
      return { status: 'ok' };
    },
  );

  const text = {
    description: 'The Prometheus text format.',
    content: { 'text/plain': { schema: { type: 'string' } } },
  };
  app.get(
    '/metrics',
    {
      config: { access: ['admin'] },
      schema: { tags, operationId: 'metrics', summary: 'Prometheus metrics', response: { 200: text } },
    },
    async (_request, reply) => reply.type(metrics.contentType).send((await metrics.metrics()) as never),
  );
};
