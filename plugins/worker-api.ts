import type { FastifyPluginAsync } from 'fastify';
import type { Services } from '../src/services.js';
import { applyConventions } from './core/conventions.js';
import { healthRoutes } from './routes/health.js';

/** What a worker process serves: health and metrics. */
export const workerApi: FastifyPluginAsync<{ services: Services }> = async (app, { services }) => {
  await applyConventions(app, services);
  await app.register(healthRoutes, { services });
};
