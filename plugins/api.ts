import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import type { Services } from '../src/services.js';
import { serveConsole } from './console.js';
import { requireTokens } from './core/auth.js';
import { acceptJsonBodies } from './core/bodies.js';
import { answerWithProblem, refuseUnknownRoute } from './core/errors.js';
import { measureApi } from './core/metrics.js';
import { validateStrictly } from './core/validation.js';
import { serveOpenApi } from './openapi.js';
import { accountRoutes } from './routes/accounts.js';
import { adminAccountRoutes } from './routes/admin-accounts.js';
import { adminStatusRoutes } from './routes/admin-status.js';
import { attemptRoutes } from './routes/attempts.js';
import { deliveryRoutes } from './routes/deliveries.js';
import { eventDeliveryRoutes } from './routes/event-deliveries.js';
import { eventTypeRoutes } from './routes/event-types.js';
import { eventRoutes } from './routes/events.js';
import { healthRoutes } from './routes/health.js';
import { replayRoutes } from './routes/replays.js';
import { secretRoutes } from './routes/secrets.js';
import { subscriptionRoutes } from './routes/subscriptions.js';
import { triggerRoutes } from './routes/triggers.js';

type Plugin = FastifyPluginAsync<{ services: Services }>;

const RESOURCES = [
  accountRoutes,
  subscriptionRoutes,
  secretRoutes,
  attemptRoutes,
  deliveryRoutes,
  replayRoutes,
  triggerRoutes,
  eventRoutes,
  eventDeliveryRoutes,
  eventTypeRoutes,
  adminAccountRoutes,
  adminStatusRoutes,
];

const resources: Plugin = async (app, { services }) => {
  app.setNotFoundHandler(refuseUnknownRoute);
  for (const routes of RESOURCES) await app.register(routes, { services });
};

async function applyConventions(app: FastifyInstance, services: Services): Promise<void> {
  app.setErrorHandler(answerWithProblem);
  acceptJsonBodies(app);
  validateStrictly(app);
  await requireTokens(app, services);
}

/** The whole API. Nothing that it sets up reaches the app around it. */
export const api: Plugin = async (app, { services }) => {
  serveConsole(app);
  await app.register(async (guarded) => {
    serveOpenApi(app, guarded);
    await applyConventions(guarded, services);
    measureApi(guarded, services);
    await guarded.register(healthRoutes, { services });
    await guarded.register(resources, { services, prefix: '/webhooks' });
  });
};

/** What a worker process serves: health and metrics. */
export const workerApi: Plugin = async (app, { services }) => {
  await applyConventions(app, services);
  await app.register(healthRoutes, { services });
};
