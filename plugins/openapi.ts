import type { FastifyInstance, RouteOptions } from 'fastify';
import { lazily, serveLazily } from './core/lazy-site.js';

/**
 * Serves /openapi.json and /docs. They describe the routes that are later added to `described`, and are generated
 * when first asked for.
 */
export function serveOpenApi(app: FastifyInstance, described: FastifyInstance): void {
  const routes: RouteOptions[] = [];
  described.addHook('onRoute', (route) => {
    if (route.method !== 'HEAD') routes.push({ ...route, url: route.url.slice(app.prefix.replace(/\/$/, '').length) });
  });
  const document = lazily(async () => (await import('./openapi/document.js')).describeApi(routes));

  app.get('/openapi.json', { schema: { hide: true } }, document);

  serveLazily(app, {
    name: 'docs',
    allow: "img-src 'self' data:",
    async build(site) {
      // Swagger UI reads its copy from /docs/json, one level below the API.
      const copy = { ...(await document()), servers: [{ url: '..', description: 'This server' }] };
      await site.register(import('@fastify/swagger'), { mode: 'static', specification: { document: copy as never } });
      await site.register(import('@fastify/swagger-ui'), {
        routePrefix: '/docs',
        theme: { title: 'Hooklane API' },
        uiConfig: { layout: 'BaseLayout' },
        validatorUrl: false,
      });
    },
  });
}
