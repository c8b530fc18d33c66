import type { FastifyInstance } from 'fastify';
import { serveLazily } from './core/lazy-site.js';

/** The web console, as scripts/build.js bundles it. It is only files: its data comes from the public API. */
export function serveConsole(app: FastifyInstance): void {
  serveLazily(app, {
    name: 'console',
    // With Trusted Types and no policy, the browser itself refuses to turn any text into markup.
    allow: "img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'",
    build: (site) =>
      site.register(import('@fastify/static'), { root: new URL('../console', import.meta.url), prefix: '/console/' }),
  });
}
