import { randomUUID } from 'node:crypto';
import { messageOf } from '../../src/domain/errors.js';
import { retryAfterMs } from '../../src/domain/headers.js';
import { PATIENCE_MS, retrying, Unavailable } from '../client/retry.js';
import { CommandError, EXIT } from '../failure.js';

const TIMEOUT_MS = 30_000;
const PAGE_SIZE = 250;

/** The server will not do this one thing. Others may still work. */
export class Refusal extends CommandError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function detailOf(body: unknown): string {
  const { detail } = Object(body);
  return Array.isArray(detail) ? detail.map((fault) => Object(fault).msg).join(' ') : String(detail ?? '');
}

export function pathOf(...segments: string[]): string {
  return segments.map((segment) => `/${encodeURIComponent(segment)}`).join('');
}

/** A server of the Svix API, be it Svix or Hooklane. */
export class SvixApi {
  constructor(
    readonly url: string,
    private readonly token: string,
    /** Where the token came from. */
    private readonly tokenSource: string,
  ) {}

  /** A server that never answered is not waited for. */
  private patienceMs = 0;

  call<T>(method: string, path: string, body?: object): Promise<T> {
    const key = `auto_${randomUUID()}`;
    return retrying(() => this.send<T>(method, path, body, key), this.patienceMs);
  }

  /** Undefined when there is no such thing, or no such route. */
  find<T>(path: string): Promise<T | undefined> {
    return this.call<T>('GET', path).catch((error: unknown) => {
      if (error instanceof Refusal && [404, 501].includes(error.status)) return undefined;
      throw error;
    });
  }

  async *pages<T>(path: string, query: Record<string, string> = {}): AsyncGenerator<T[]> {
    const search = new URLSearchParams({ ...query, limit: String(PAGE_SIZE) });
    for (;;) {
      const page = await this.call<{ data?: T[]; iterator?: string; done?: boolean }>('GET', `${path}?${search}`);
      if (!Array.isArray(page?.data)) throw new CommandError(`${this.url} does not answer as the Svix API does.`);
      yield page.data;
      if (page.done || !page.iterator || page.iterator === search.get('iterator')) return;
      search.set('iterator', page.iterator);
    }
  }

  private async send<T>(method: string, path: string, body: object | undefined, key: string): Promise<T> {
    let response: Response;
    let text: string;
    try {
      response = await fetch(`${this.url}/api/v1${path}`, {
        method,
        headers: { authorization: `Bearer ${this.token}`, 'content-type': 'application/json', 'idempotency-key': key },
        body: body ? JSON.stringify(body) : null,
        // A redirect would take the token, or the secrets, somewhere that the user did not name.
        redirect: 'manual',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      text = await response.text();
    } catch (error) {
      throw new Unavailable(`${this.url} does not answer (${messageOf(Object(error).cause ?? error)}).`);
    }
    const { status, headers } = response;
    const answer = parsed(text);
    this.patienceMs = PATIENCE_MS;
    if (response.ok) return answer as T;
    if (status === 401) throw new CommandError(`${this.url} refused the token of ${this.tokenSource}.`, EXIT.token);
    const message = `${this.url} answered ${status}. ${detailOf(answer)}`.trim();
    if (status === 429 || (status >= 500 && status !== 501))
      throw new Unavailable(message, retryAfterMs(headers.get('retry-after') ?? undefined, Date.now()));
    throw new Refusal(status, message);
  }
}
