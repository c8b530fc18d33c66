import type { FastifyInstance, FastifyRequest } from 'fastify';
import { loggable } from '../../src/domain/logger.js';
import { isBackend } from '../../src/domain/permissions.js';
import { type Claim, playBackOrClaim } from '../../src/operations/playback.js';
import type { Services } from '../../src/services.js';

const KEPT_MS = 12 * 3_600_000;
/** For a key that an SDK made up, which only its own retries repeat, and for customers, who must not fill Redis. */
const BRIEFLY_KEPT_MS = 600_000;

export function idempotencyKeyOf({ headers }: FastifyRequest): string | undefined {
  return String(headers['idempotency-key'] ?? '') || undefined;
}

/** A POST with the same token, key and URL gets the first 2xx answer again. The body is not compared. */
export function playBackPosts(app: FastifyInstance, services: Services): void {
  const claims = new WeakMap<FastifyRequest, Claim>();

  app.addHook('preHandler', async (request, reply) => {
    const key = request.method === 'POST' && idempotencyKeyOf(request);
    if (!key) return undefined;
    const found = await playBackOrClaim(services, JSON.stringify([request.headers.authorization, key, request.url]));
    if (typeof found !== 'string') return void claims.set(request, found);
    const [status, body] = JSON.parse(found) as [number, string];
    return reply.code(status).type('application/json; charset=utf-8').send(body);
  });

  app.addHook('onSend', async (request, { statusCode }, body) => {
    const claim = claims.get(request);
    if (!claim) return;
    const caller = request.hooklaneCaller;
    const isBrief =
      (caller?.role === 'account' && !isBackend(caller.actor)) || idempotencyKeyOf(request)?.startsWith('auto_');
    const answer = JSON.stringify([statusCode, String(body ?? '')]);
    // The work is done, so a failure here must not make the caller do it again.
    await (statusCode < 300 ? claim.keep(answer, isBrief ? BRIEFLY_KEPT_MS : KEPT_MS) : claim.release()).catch(
      (error: unknown) => request.log.warn({ error: loggable(error) }, 'an answer could not be kept for playback'),
    );
  });
}
