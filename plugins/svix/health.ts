import type { Routes } from '../core/types.js';

export const healthRoutes: Routes = async (app, { services: { store } }) => {
  const config = { access: ['public' as const] };

  app.route({
    method: ['GET', 'HEAD'],
    url: '/health',
    config,
    async handler() {
      await store.checkWritable();
      const ok = { status: 'ok' };
      return { database: ok, queue: ok, cache: ok };
    },
  });

  app.route({
    method: ['GET', 'HEAD'],
    url: '/health/ping',
    config,
    handler: async (_request, reply) => reply.code(204).send(),
  });
};
