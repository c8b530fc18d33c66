import type { FastifyInstance } from 'fastify';
import type { Settings } from '../src/settings/settings.js';
import { serveLazily } from './core/lazy-site.js';
import { portalPage } from './portal-page.js';

/** As scripts/build.js writes it. */
const BUNDLE = new URL('../console', import.meta.url);

/** With Trusted Types and no policy, the browser itself refuses to turn any text into markup. */
const ALLOW = "img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'";

/** An SVG file may style itself, but runs nothing, even when it is opened as a page. */
const LOGO_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; sandbox";

function servePortal(app: FastifyInstance, settings: Settings): void {
  const { portalName: name, portalColor: color, portalLogo: logo, portalOrigins: origins = [] } = settings;
  const page = portalPage({ name, color, hasLogo: logo !== undefined, origins });
  serveLazily(app, {
    name: 'portal',
    allow: ALLOW,
    framedBy: origins,
    async build(site) {
      const allowedPath = (path: string): boolean => path.startsWith('/main.');
      await site.register(import('@fastify/static'), { root: BUNDLE, prefix: '/portal/', allowedPath });
      site.get('/portal/', (_request, reply) => reply.type('text/html; charset=utf-8').send(page));
      if (logo)
        site.get('/portal/logo', (_request, reply) =>
          reply.type(logo.type).header('content-security-policy', LOGO_POLICY).send(logo.bytes),
        );
    },
  });
}

/** The operator's console and the customers' portal. They are only files: their data comes from the public API. */
export function serveConsole(app: FastifyInstance, settings: Settings): void {
  serveLazily(app, {
    name: 'console',
    allow: ALLOW,
    build: (site) => site.register(import('@fastify/static'), { root: BUNDLE, prefix: '/console/' }),
  });
  servePortal(app, settings);
}
