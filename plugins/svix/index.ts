import type { Routes } from '../core/types.js';
import { applicationRoutes } from './applications.js';
import { attemptRoutes } from './attempts.js';
import { refuseOtherRoute } from './cloud.js';
import { deliveryRoutes } from './deliveries.js';
import { endpointSecretRoutes } from './endpoint-secrets.js';
import { endpointRoutes } from './endpoints.js';
import { answerAsSvix } from './errors.js';
import { eventTypeRoutes } from './event-types.js';
import { healthRoutes } from './health.js';
import { playBackPosts } from './idempotency.js';
import { messageRoutes } from './messages.js';
import { portalRoutes } from './portal.js';
import { sendRoute } from './send.js';

export { svixIngestApi } from './cloud.js';

const RESOURCES = [
  applicationRoutes,
  endpointRoutes,
  endpointSecretRoutes,
  deliveryRoutes,
  messageRoutes,
  attemptRoutes,
  eventTypeRoutes,
  portalRoutes,
  healthRoutes,
];

const resources: Routes = async (app, { services }) => {
  playBackPosts(app, services);
  for (const routes of RESOURCES) await app.register(routes, { services });
};

/** The API of Svix's open-source server, as a second dialect over the same operations. docs/svix.md describes it. */
export const svixApi: Routes = async (app, { services }) => {
  app.setErrorHandler(answerAsSvix).setNotFoundHandler(refuseOtherRoute);
  // Svix's own OpenAPI document describes these.
  app.addHook('onRoute', (route) => {
    route.schema = { ...route.schema, hide: true };
  });
  // A send is played back by the log, and must not pay for the hooks of the other routes.
  await app.register(sendRoute, { services });
  await app.register(resources, { services });
};
