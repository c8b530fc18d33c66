/** A request that was refused, or got no answer. */
export class HooklaneError extends Error {
  override readonly name = 'HooklaneError';
  /** How long the server asks to wait; 0 if it does not say. */
  readonly retryAfterMs: number;

  constructor(
    /** 0 when there was no answer. `cause` then says why. */
    readonly status: number,
    /** The problem's own code, or `no_answer`, or `unexpected_answer` for one that is not Hooklane's. */
    readonly code: string,
    message: string,
    { retryAfterMs = 0, ...options }: ErrorOptions & { retryAfterMs?: number } = {},
  ) {
    super(message, options);
    this.retryAfterMs = retryAfterMs;
  }

  /** The same request may succeed later. */
  get isTemporary(): boolean {
    if (this.code === 'too_many_failed_logins') return false;
    return this.code === 'no_answer' || this.status === 408 || this.status === 429 || this.status >= 500;
  }
}

export function unexpectedAnswer(status: number, retryAfterMs = 0): HooklaneError {
  const message = `The server answered with status ${status}, and not as the webhook API does.`;
  return new HooklaneError(status, 'unexpected_answer', message, { retryAfterMs });
}

export function refusalOf({ status, headers }: Response, body: string): HooklaneError {
  const retryAfterMs = Number(headers.get('retry-after')) * 1000 || 0;
  try {
    const { code, detail } = JSON.parse(body);
    if (typeof code === 'string' && typeof detail === 'string')
      return new HooklaneError(status, code, detail, { retryAfterMs });
  } catch {
    // A proxy's own error page.
  }
  return unexpectedAnswer(status, retryAfterMs);
}
