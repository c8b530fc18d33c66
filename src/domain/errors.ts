/** A fault in how Hooklane was set up. Its message is written for the operator and is shown without a stack. */
export class SetupError extends Error {}

/** A request that cannot be served. `code` is stable; the message names the field and the cure. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(detail);
  }
}

export function invalid(detail: string): Problem {
  return new Problem(400, 'invalid_field', detail);
}

export function notFound(detail: string): Problem {
  return new Problem(404, 'not_found', detail);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
