import type { Readable } from 'node:stream';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { decodeObject } from './decode-body.js';
import { readBody } from './read-body.js';
import type { BodyRule } from './types.js';

const DEFAULT_RULE: BodyRule = { maxBytes: 1024 * 1024, decode: decodeObject };
const NO_BYTES = Buffer.alloc(0);

function ruleOf(request: FastifyRequest): BodyRule {
  return request.routeOptions.config.bodyRule ?? DEFAULT_RULE;
}

/** Reads every body as JSON, whatever its content type says: `curl -d` calls it a form. */
export function acceptJsonBodies(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', async (request: FastifyRequest, stream: Readable) => {
    if (request.is404) return undefined;
    const rule = ruleOf(request);
    return rule.decode(await readBody(stream, request.headers, rule));
  });
  // Fastify calls no parser when there is no body at all.
  app.addHook('preValidation', (request, _reply, done) => {
    request.body ??= ruleOf(request).decode(NO_BYTES);
    done();
  });
}
