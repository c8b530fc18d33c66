import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';

export interface Site {
  /** The site is at `/<name>`. Its page refers to its files as `"./…"`. */
  name: string;
  /** Added to a Content-Security-Policy that otherwise allows only the site's own scripts, styles and requests. */
  allow: string;
  /** The origins whose pages may frame it. */
  framedBy?: string[];
  /** Registers the routes, under `/<name>`. One may answer with a policy of its own. */
  build(site: FastifyInstance): PromiseLike<unknown>;
}

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'";

/** Calls `make` on first use only. */
export function lazily<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

/**
 * Serves a public page and its files from a Fastify instance of their own, which is built on the first visit. So its
 * plugins cost nothing at start-up, and cannot clash with those of an app that mounts Hooklane.
 */
export function serveLazily(app: FastifyInstance, { name, allow, framedBy = [], build }: Site): void {
  const policy = `${POLICY}; frame-ancestors ${framedBy.join(' ') || "'none'"}; ${allow}`;
  const site = lazily(async () => {
    const instance = Fastify();
    await build(instance);
    return { instance };
  });

  async function forward(request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    const { '*': file = '' } = request.params as { '*'?: string };
    const known = file && request.headers['if-none-match'];
    const { statusCode, headers, rawPayload } = await (await site()).instance.inject({
      url: `/${name}/${file.split('/').map(encodeURIComponent).join('/')}`,
      headers: known ? { 'if-none-match': known } : {},
    });
    if (statusCode !== 200 && statusCode !== 304) return reply.callNotFound();

    reply.code(statusCode).headers({
      'content-security-policy': headers['content-security-policy'] ?? policy,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-cache',
    });
    if (file && headers.etag) reply.header('etag', headers.etag);
    if (statusCode === 304) return reply.send();
    reply.type(String(headers['content-type']));
    // Links stay relative, because a proxy may have put the page under a path that this process never sees.
    const lacksSlash = !file && !request.url.replace(/\?.*/s, '').endsWith('/');
    return lacksSlash ? rawPayload.toString().replaceAll('="./', `="${name}/`) : rawPayload;
  }

  for (const url of [`/${name}`, `/${name}/*`]) app.get(url, { schema: { hide: true } }, forward);
}
