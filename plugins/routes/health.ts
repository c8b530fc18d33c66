import Type from 'typebox';
import type { Routes } from '../core/types.js';

const tags = ['Operations'];
const response = { 200: Type.Object({ status: Type.Literal('ok') }, { description: 'All is well.' }) };

/** Served by API processes and by workers. */
export const healthRoutes: Routes = async (app, { services: { store, metrics } }) => {
  const config = { access: ['public' as const] };

  app.get(
    '/healthz',
    { config, schema: { tags, operationId: 'health', summary: 'The process is alive', response } },
    async () => {
      return { status: 'ok' as const };
    },
  );

  app.get(
    '/readyz',
    { config, schema: { tags, operationId: 'ready', summary: 'Redis is there and takes writes', response } },
    async () => {
      await store.checkWritable();
      return { status: 'ok' as const };
    },
  );

  const text = { description: 'The Prometheus text format.', content: { 'text/plain': { schema: Type.String() } } };
  app.get(
    '/metrics',
    {
      config: { access: ['admin'] },
      schema: { tags, operationId: 'metrics', summary: 'Prometheus metrics', response: { 200: text } },
    },
    async (_request, reply) => reply.type(metrics.contentType).send((await metrics.metrics()) as never),
  );
};
