import type { ErrorObject } from 'ajv';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { Problem } from '../../src/domain/errors.js';
import { lettingClientFinish, problemOf } from '../core/errors.js';

/** Hooklane's codes where Svix has another. */
const CODES: Record<string, string> = {
  unauthorized: 'authentication_failed',
  forbidden: 'insufficient_access',
  read_only: 'insufficient_access',
  uid_taken: 'conflict',
  subscription_exists: 'conflict',
  internal_error: 'server_error',
};

/** The operations' messages start with the native name of the field at fault. */
const FIELDS: Record<string, string> = { events: 'eventTypes', event: 'eventType', rate_limit: 'throttleRate' };
const FIELD_FAULTS = new Set(['invalid_field', 'payload_mismatch', 'address_not_allowed']);

class FieldProblem extends Problem {
  constructor(
    readonly loc: string[],
    detail: string,
  ) {
    super(400, 'invalid_field', detail);
  }
}

/** A 422. `field` is a dotted path. */
export function badField(field: string, rule: string, part: 'body' | 'query' | 'path' = 'body'): Problem {
  return new FieldProblem([part, ...field.split('.')], `${field} ${rule}.`);
}

export function conflict(detail: string): Problem {
  return new Problem(409, 'conflict', detail);
}

function faultOf(error: FastifyError, problem: Problem): { loc: string[]; msg: string } {
  if (problem instanceof FieldProblem) return { loc: problem.loc, msg: problem.message };
  const fault = error.validation?.[0] as ErrorObject | undefined;
  if (fault) {
    const part = { querystring: 'query', params: 'path' }[error.validationContext as string] ?? 'body';
    const steps = [...fault.instancePath.split('/').slice(1), fault.params.missingProperty ?? []].flat();
    return { loc: [part, ...steps], msg: problem.message };
  }
  const [name = ''] = /^[a-z]\w*/.exec(problem.message) ?? [];
  const field = Object.hasOwn(FIELDS, name) ? (FIELDS[name] as string) : name;
  return { loc: field ? ['body', field] : ['body'], msg: field + problem.message.slice(name.length) };
}

export async function answerAsSvix(
  error: FastifyError,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const problem = problemOf(error, request);
  const isFieldFault = FIELD_FAULTS.has(problem.code);
  const body = isFieldFault
    ? { detail: [{ ...faultOf(error, problem), type: 'value_error' }] }
    : { code: CODES[problem.code] ?? problem.code, detail: problem.message };
  if (problem.retryAfterSeconds) reply.header('retry-after', problem.retryAfterSeconds);
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer');
  reply.code(isFieldFault ? 422 : problem.status).type('application/json; charset=utf-8');
  return reply.send(lettingClientFinish(JSON.stringify(body), request, reply));
}
