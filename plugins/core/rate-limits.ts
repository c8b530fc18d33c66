import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Problem } from '../../src/domain/errors.js';
import type { Services } from '../../src/services.js';
import { RATE_LIMIT_PREFIX } from '../../src/store/redis/keys.js';
import { accountOf } from './types.js';

type Limiter = (request: FastifyRequest) => Promise<void>;

/** Limits that hold over all API processes. Each throws the 429 when its caller is too fast. */
export async function rateLimiters(
  app: FastifyInstance,
  { settings, store }: Services,
): Promise<Record<'account' | 'registration', Limiter>> {
  // A full Redis cannot count, and must still let subscribers look into it and clear it out.
  await app.register(rateLimit, {
    global: false,
    redis: store.redis,
    nameSpace: RATE_LIMIT_PREFIX,
    skipOnError: true,
    timeWindow: 60_000,
  });

  function limiter(max: number, what: string, keyGenerator?: (request: FastifyRequest) => string): Limiter {
    const count = app.createRateLimit({ max, ...(keyGenerator ? { keyGenerator } : {}) });
    return async (request) => {
      const state = await count(request);
      if (state.isAllowed || !state.isExceeded) return;
      throw new Problem(
        429,
        'rate_limited',
        `Over the limit of ${max} ${what}. Wait as Retry-After says.`,
        state.ttlInSeconds,
      );
    };
  }

  return {
    account: limiter(
      settings.accountRateLimit,
      'requests a minute (WEBHOOK_ACCOUNT_RATE_LIMIT)',
      (request) => accountOf(request).digest,
    ),
    registration: limiter(settings.registrationRateLimit, 'registrations a minute (WEBHOOK_REGISTRATION_RATE_LIMIT)'),
  };
}
