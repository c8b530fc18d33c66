import type { FastifyInstance } from 'fastify';

const PREFLIGHT = {
  'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
  'access-control-max-age': '7200',
};

/**
 * Lets pages of these origins call the routes under the paths. Tokens are no cookies, so no credentials are allowed.
 * It is not @fastify/cors, which cannot be registered inside an app that has it too.
 */
export function allowOrigins(app: FastifyInstance, origins: string[] | undefined, paths: string[]): void {
  if (!origins) return;
  app.addHook('onRequest', ({ headers: { origin } }, reply, done) => {
    reply.header('vary', 'origin');
    if (origin && origins.includes(origin))
      reply.headers({ 'access-control-allow-origin': origin, 'access-control-expose-headers': 'retry-after' });
    done();
  });
  for (const path of paths) {
    app.options(`${path}/*`, { config: { access: ['public'] }, schema: { hide: true } }, ({ headers }, reply) => {
      const asked = { 'access-control-allow-headers': headers['access-control-request-headers'] ?? '' };
      if (origins.includes(headers.origin ?? '')) reply.headers({ ...PREFLIGHT, ...asked });
      return reply.code(204).send();
    });
  }
}
