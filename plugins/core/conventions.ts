import type { FastifyInstance } from 'fastify';
import type { Services } from '../../src/services.js';
import { requireTokens } from './auth.js';
import { acceptJsonBodies } from './bodies.js';
import { answerWithProblem } from './errors.js';
import { validateStrictly } from './validation.js';

/** How every route reads bodies, checks tokens and input, and answers errors. */
export async function applyConventions(app: FastifyInstance, services: Services): Promise<void> {
  app.setErrorHandler(answerWithProblem);
  acceptJsonBodies(app);
  validateStrictly(app);
  await requireTokens(app, services);
}
