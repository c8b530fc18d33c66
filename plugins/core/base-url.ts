import type { FastifyInstance, FastifyRequest } from 'fastify';

declare module 'fastify' {
  interface FastifyInstance {
    hooklaneMountPath: string;
  }
}

export function rememberMountPath(app: FastifyInstance): void {
  app.decorate('hooklaneMountPath', app.prefix.replace(/\/$/, ''));
}

/** Where the caller reached Hooklane, with the prefix that an app has mounted it under. */
export function baseUrlOf({ protocol, host, server }: FastifyRequest): string {
  return `${protocol}://${host}${server.hooklaneMountPath}`;
}
