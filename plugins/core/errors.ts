import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { ErrorObject } from 'ajv';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { invalid, notFound, Problem } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import { loggable } from '../../src/domain/logger.js';
import { describeFault, stepsOf } from '../../src/domain/schema-faults.js';
import { isOutOfMemory, isUnavailable } from '../../src/store/redis/connection.js';
import { itemLabel } from './decode-body.js';

const DRAIN_MS = 30_000;

function validationProblem(error: FastifyError, { body }: FastifyRequest): Problem {
  const fault = error.validation?.[0] as ErrorObject;
  const steps = stepsOf(fault);
  const inBatch = error.validationContext === 'body' && Array.isArray(body) && steps.length > 0;
  const label = inBatch ? itemLabel(body, Number(steps.shift())) : '';
  return invalid(label + describeFault(fault, steps, 'The body'));
}

export function problemOf(error: FastifyError, request: FastifyRequest): Problem {
  if (error instanceof Problem) return error;
  if (error.validation) return validationProblem(error, request);
  if (isOutOfMemory(error))
    return new Problem(503, 'store_full', 'Redis is full, so nothing was stored. Retry later.', 5);
  if (isUnavailable(error)) return new Problem(503, 'store_unavailable', 'Redis is unavailable. Retry in a moment.', 1);
  if (error.code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE')
    return new Problem(400, 'bad_request', 'Content-Type is not a media type. Send application/json.');
  if (error.code === 'FST_ERR_MAX_PARAM_LENGTH')
    return new Problem(414, 'url_too_long', `A part of the path is over the limit of ${limits.url} characters.`);
  if (error.statusCode && error.statusCode < 500) return new Problem(error.statusCode, 'bad_request', error.message);
  request.log.error({ error: loggable(error), route: request.routeOptions.url }, 'request failed');
  return new Problem(500, 'internal_error', 'Something went wrong on the server. Its log says what.');
}

/** RFC 9457 problem details. */
export function problemBody({ status, code, message }: Problem): string {
  return JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, code, detail: message });
}

async function* thenDrain(body: Buffer, request: Readable): AsyncGenerator<Buffer> {
  yield body;
  await finished(request.resume(), { signal: AbortSignal.timeout(DRAIN_MS) }).catch(() => undefined);
}

/**
 * Closing a connection while its client still sends resets it, and the client never reads the answer. So the
 * connection is kept. Where the client wants it closed, the answer goes out at once but ends only with the request.
 */
export function lettingClientFinish(text: string, { raw }: FastifyRequest, reply: FastifyReply): string | Readable {
  if (raw.complete !== false) return text;
  reply.removeHeader('connection');
  if (reply.raw.shouldKeepAlive) return text;
  const body = Buffer.from(text);
  reply.header('content-length', body.length);
  return Readable.from(thenDrain(body, raw));
}

export async function answerWithProblem(
  error: FastifyError,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const problem = problemOf(error, request);
  if (problem.retryAfterSeconds) reply.header('retry-after', problem.retryAfterSeconds);
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer');
  reply.code(problem.status).type('application/problem+json; charset=utf-8');
  return reply.send(lettingClientFinish(problemBody(problem), request, reply));
}

export function refuseUnknownRoute({ method }: FastifyRequest): never {
  throw notFound(`There is no ${method} route at this path. The API is under /webhooks, and /docs lists its routes.`);
}
