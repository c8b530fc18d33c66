import { request } from 'undici';
import { messageOf } from '../../src/domain/errors.js';
import { accountDigestOfToken } from '../../src/domain/identity.js';
import { limits } from '../../src/domain/limits.js';
import { VERSION } from '../../src/domain/version.js';
import { CommandError, EXIT } from '../failure.js';
import { Unavailable } from './retry.js';
import { findTarget, type ServiceOptions, type Target, type TokenRole } from './target.js';

/** Longer than a long poll. */
const SILENCE_MS = 40_000;
/** Errors that come after a connection was made. */
const CUT_OFF = /^(ECONNRESET|EPIPE|UND_ERR_(SOCKET|HEADERS_TIMEOUT|BODY_TIMEOUT))$/;

export type Query = Record<string, string | number | undefined>;

/** A request that the service will not take, however often it is sent. */
export class Refused extends CommandError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message, status === 401 ? EXIT.token : EXIT.failed);
  }
}

function detailOf(body: Buffer): string | undefined {
  try {
    const { detail } = JSON.parse(body.toString());
    return typeof detail === 'string' ? detail : undefined;
  } catch {
    return undefined;
  }
}

/** Calls the routes under /webhooks of a running service. Redirects are not followed: the token stays where it is. */
export class Client {
  readonly url: string;
  readonly isAccount: boolean;
  private readonly target: Target;
  private wasReached = false;

  constructor(
    options: ServiceOptions,
    private readonly roles: TokenRole[],
  ) {
    this.target = findTarget(options, roles);
    this.url = this.target.url;
    this.isAccount = accountDigestOfToken(this.target.token ?? '') !== undefined;
  }

  async get<T>(path: string, query: Query = {}): Promise<T> {
    return this.parsed(await this.getBytes(path, query));
  }

  getBytes(path: string, query: Query): Promise<Buffer> {
    const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
    return this.send(given.length > 0 ? `${path}?${new URLSearchParams(given as [string, string][])}` : path);
  }

  /** A Buffer is sent as it is. */
  async post<T>(path: string, body: object, headers?: Record<string, string>): Promise<T> {
    const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
    return this.parsed(await this.send(path, bytes, { 'content-type': 'application/json', ...headers }));
  }

  /** Every page of a list. */
  async all<T>(path: string, query: Query = {}): Promise<T[]> {
    const items: T[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.get<{ data: T[]; next: string | null }>(path, {
        ...query,
        limit: limits.pageSize,
        cursor,
      });
      items.push(...page.data);
      cursor = page.next ?? undefined;
    } while (cursor);
    return items;
  }

  private async send(path: string, body?: Buffer, headers?: Record<string, string>): Promise<Buffer> {
    const { url, token } = this.target;
    const answer = await request(`${url}/webhooks${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { 'user-agent': `Hooklane/${VERSION}`, ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body,
      headersTimeout: SILENCE_MS,
      bodyTimeout: SILENCE_MS,
    })
      .then(async (head) => ({ ...head, bytes: Buffer.from(await head.body.arrayBuffer()) }))
      .catch((error: NodeJS.ErrnoException) => {
        const message = `There is no answer from ${url} (${messageOf(error).trim() || error.code}).`;
        this.wasReached ||= CUT_OFF.test(String(error.code));
        if (this.wasReached) throw new Unavailable(message);
        // Not worth waiting for: most often the URL is wrong.
        throw new CommandError(
          `${message} Start the service, or name it with --url or HOOKLANE_URL.`,
          EXIT.unavailable,
        );
      });
    this.wasReached = true;
    const { statusCode: status, bytes } = answer;
    if (status < 300 && String(answer.headers['content-type']).includes('json')) return bytes;

    const message = detailOf(bytes) ?? this.strangeAnswer(`status ${status}`);
    if (status >= 500 || status === 429 || status === 408)
      throw new Unavailable(message, Number(answer.headers['retry-after']) * 1000 || 0);
    throw new Refused(status === 401 ? this.tokenAdvice() : message, status);
  }

  private parsed<T>(bytes: Buffer): T {
    try {
      return JSON.parse(bytes.toString());
    } catch {
      throw new CommandError(this.strangeAnswer('broken JSON'));
    }
  }

  private strangeAnswer(what: string): string {
    return `${this.url} answered with ${what}, and not as Hooklane does.`;
  }

  private tokenAdvice(): string {
    const fault = this.target.token ? `${this.url} refused the token.` : `${this.url} needs a token.`;
    const source = this.roles.includes('account') ? ' `hooklane account create` prints an account token.' : '';
    return `${fault} Give the ${this.roles.join(' or ')} token with --token or HOOKLANE_TOKEN.${source}`;
  }
}
