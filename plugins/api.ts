import type { FastifyPluginAsync } from 'fastify';
import type { Services } from '../src/services.js';
import { serveConsole } from './console.js';
import { rememberMountPath } from './core/base-url.js';
import { applyConventions } from './core/conventions.js';
import { allowOrigins } from './core/cors.js';
import { refuseUnknownRoute } from './core/errors.js';
import { measureApi } from './core/metrics.js';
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
import { portalRoutes } from './routes/portal.js';
import { replayRoutes } from './routes/replays.js';
import { secretRoutes } from './routes/secrets.js';
import { subscriptionRoutes } from './routes/subscriptions.js';
import { templateRoutes } from './routes/templates.js';
import { triggerRoutes } from './routes/triggers.js';

type Plugin = FastifyPluginAsync<{ services: Services }>;

const RESOURCES = [
  accountRoutes,
  portalRoutes,
  subscriptionRoutes,
  secretRoutes,
  templateRoutes,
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

/** The whole API. Nothing that it sets up reaches the app around it. */
export const api: Plugin = async (app, { services }) => {
  serveConsole(app, services.settings);
  await app.register(async (guarded) => {
    rememberMountPath(guarded);
    allowOrigins(guarded, services.settings.portalOrigins, ['/webhooks', '/api/v1']);
    await applyConventions(guarded, services);
    measureApi(guarded, services);
    await guarded.register(async (native) => {
      serveOpenApi(app, native);
      await native.register(healthRoutes, { services });
      await native.register(resources, { services, prefix: '/webhooks' });
    });
    if (!services.settings.manageTokens) return;
    const { svixApi, svixIngestApi } = await import('./svix/index.js');
    await guarded.register(svixApi, { services, prefix: '/api/v1' });
    await guarded.register(svixIngestApi, { services, prefix: '/ingest/api/v1' });
  });
};
