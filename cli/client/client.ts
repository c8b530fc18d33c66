import { request } from 'undici';
import {
  type Answer,
  type Arguments,
  Hooklane,
  HooklaneError,
  type Item,
  type ListOperation,
  type Operation,
} from '../../client/index.js';
import { messageOf } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import { VERSION } from '../../src/domain/version.js';
import { CommandError, EXIT } from '../failure.js';
import { Unavailable } from './retry.js';
import {
  type AccountOptions,
  findTarget,
  isAccountToken,
  type ServiceOptions,
  type Target,
  type TokenRole,
} from './target.js';

/** Longer than a long poll. */
const SILENCE_MS = 40_000;
/** Errors that come after a connection was made. */
const CUT_OFF = /^(ECONNRESET|EPIPE|UND_ERR_(SOCKET|HEADERS_TIMEOUT|BODY_TIMEOUT))$/;

export const PAGE = { limit: limits.pageSize };

/** A request that the service will not take, however often it is sent. */
export class Refused extends CommandError {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message, status === 401 ? EXIT.token : EXIT.failed);
  }
}

/** Unlike `fetch` it reaches every port, 6000 and 10080 too, and times out on silence, not on a long upload. */
async function plainFetch(url: string, { method, headers, body }: RequestInit): Promise<Response> {
  const answer = await request(url, {
    method,
    headers: Object.fromEntries(new Headers(headers)),
    body: body as string | Uint8Array | undefined,
    headersTimeout: SILENCE_MS,
    bodyTimeout: SILENCE_MS,
  });
  const bytes = await answer.body.arrayBuffer();
  const init = { status: answer.statusCode, headers: answer.headers as Record<string, string> };
  return new Response(bytes.byteLength > 0 ? bytes : null, init);
}

/** `hooklane/client` for the service and token that the options lead to, with its failures in a command's words. */
export class Client {
  readonly url: string;
  /** Whether it acts as one account. */
  readonly isAccount: boolean;
  private readonly target: Target;
  private readonly api: Hooklane;
  private wasReached = false;

  /** For a command that acts as an account: with its own token, or for the one that `--account` names. */
  static asAccount(options: AccountOptions, otherRoles: TokenRole[] = []): Client {
    const { account } = options;
    return new Client(options, account === undefined ? ['account', ...otherRoles] : ['manage', 'admin'], account);
  }

  constructor(
    options: ServiceOptions,
    private readonly roles: TokenRole[],
    account?: string,
  ) {
    this.target = findTarget(options, roles);
    this.url = this.target.url;
    this.isAccount = account !== undefined || isAccountToken(this.target.token);
    const headers = { 'user-agent': `Hooklane/${VERSION}` };
    this.api = new Hooklane({ ...this.target, account, headers, fetch: plainFetch, timeoutMs: 0 });
  }

  call<Op extends Operation>(operation: Op, ...input: Arguments<Op>): Promise<Answer<Op>> {
    return this.explained(this.api.call(operation, ...input));
  }

  async bytes<Op extends Operation>(operation: Op, ...input: Arguments<Op>): Promise<Buffer> {
    const { buffer, byteOffset, length } = await this.explained(this.api.bytes(operation, ...input));
    return Buffer.from(buffer, byteOffset, length);
  }

  /** Every page of a list. */
  all<Op extends ListOperation>(operation: Op, ...input: Arguments<Op>): Promise<Item<Op>[]> {
    const collect = async (): Promise<Item<Op>[]> => {
      const items: Item<Op>[] = [];
      for await (const item of this.api.list(operation, ...input)) items.push(item);
      return items;
    };
    return this.explained(collect());
  }

  private async explained<T>(answer: Promise<T>): Promise<T> {
    try {
      const result = await answer;
      this.wasReached = true;
      return result;
    } catch (error) {
      if (!(error instanceof HooklaneError)) throw error;
      throw error.status === 0 ? this.silence(error.cause as NodeJS.ErrnoException) : this.refusal(error);
    }
  }

  private silence(cause: NodeJS.ErrnoException): CommandError {
    const message = `There is no answer from ${this.url} (${messageOf(cause).trim() || cause.code}).`;
    this.wasReached ||= CUT_OFF.test(String(cause.code));
    if (this.wasReached) return new Unavailable(message);
    // Not worth waiting for: most often the URL is wrong.
    return new CommandError(`${message} Start the service, or name it with --url or HOOKLANE_URL.`, EXIT.unavailable);
  }

  private refusal({ status, code, message: detail, retryAfterMs }: HooklaneError): CommandError {
    this.wasReached = true;
    const isStrange = code === 'unexpected_answer';
    const message = isStrange ? `${this.url} answered with status ${status}, and not as Hooklane does.` : detail;
    if (status >= 500 || status === 429 || status === 408) return new Unavailable(message, retryAfterMs);
    if (code === 'account_required')
      return new Refused('With a manage token, name the account with --account.', status);
    return new Refused(status === 401 ? this.tokenAdvice() : message, status);
  }

  private tokenAdvice(): string {
    const fault = this.target.token ? `${this.url} refused the token.` : `${this.url} needs a token.`;
    const source = this.roles.includes('account')
      ? ' `hooklane account create` prints an account token, and a manage token needs --account.'
      : '';
    return `${fault} Give the ${this.roles.join(' or ')} token with --token or HOOKLANE_TOKEN.${source}`;
  }
}
