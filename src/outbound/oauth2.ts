import type { OAuth2Auth } from '../domain/options.js';
import type { ClientPool } from './client-pool.js';
import { basicAuthorization } from './connector.js';
import { type Answer, post, TimedOut } from './post.js';

/** A token is renewed this long before it expires, or halfway through a shorter life. */
const RENEW_EARLY_MS = 30_000;
const ASSUMED_LIFE_SECONDS = 3600;

class TokenRefused extends Error {
  readonly code = 'oauth2_failed';
}

/** Tells the subscriber that the fault, its `cause`, was not at the callback. */
export class TokenUnreachable extends Error {
  readonly code = 'oauth2_failed';

  constructor(cause: unknown) {
    super('auth.token_url gave no token.', { cause });
  }
}

function byDeadline<T>(promise: Promise<T>, deadline: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TokenUnreachable(new TimedOut())), Math.max(deadline - Date.now(), 0));
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function formEncoded(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1);
}

function jsonOf(answer: Answer): Record<string, unknown> {
  try {
    return Object(JSON.parse(Buffer.concat(answer.chunks).toString()));
  } catch {
    return {};
  }
}

/** The access token of one subscription, by the client credentials grant (RFC 6749, 4.4). */
export class OAuth2Token {
  private current: { value: string; renewAt: number } | undefined;
  private fetching: Promise<string> | undefined;
  private credentialsInBody = false;

  constructor(
    private readonly auth: OAuth2Auth,
    private readonly pool: ClientPool,
  ) {}

  /** Requests that need a new token at the same time share one call for it. */
  async get(deadline: number): Promise<string> {
    if (this.current && Date.now() < this.current.renewAt) return this.current.value;
    this.fetching ??= this.fetch(deadline).finally(() => {
      this.fetching = undefined;
    });
    // The call may belong to an attempt that has longer to run.
    return byDeadline(this.fetching, deadline);
  }

  discard(value: string): void {
    if (this.current?.value === value) this.current = undefined;
  }

  private async fetch(deadline: number): Promise<string> {
    let answer = await this.request(deadline, this.credentialsInBody);
    // Servers must take Basic authentication, but some only read the form.
    if (answer.status === 400 || answer.status === 401) {
      const other = await this.request(deadline, !this.credentialsInBody);
      if (other.status === 200) [answer, this.credentialsInBody] = [other, !this.credentialsInBody];
    }

    const { access_token: value, expires_in: seconds, error } = jsonOf(answer);
    if (answer.status !== 200 || typeof value !== 'string' || !/^[\x21-\x7e]+$/.test(value)) {
      const reason = typeof error === 'string' && /^\w{1,40}$/.test(error) ? ` (${error})` : '';
      throw new TokenRefused(`auth.token_url answered ${answer.status}${reason} and gave no usable access_token.`);
    }
    const lifeMs = (Number(seconds ?? Number.NaN) >= 0 ? Number(seconds) : ASSUMED_LIFE_SECONDS) * 1000;
    this.current = { value, renewAt: Date.now() + Math.max(lifeMs - RENEW_EARLY_MS, lifeMs / 2) };
    return value;
  }

  private request(deadline: number, credentialsInBody: boolean): Promise<Answer> {
    const { token_url, client_id, client_secret, scope } = this.auth;
    const { origin, pathname, search } = new URL(token_url);
    const credentials: Record<string, string> = credentialsInBody ? { client_id, client_secret } : {};
    const form = new URLSearchParams({ grant_type: 'client_credentials', ...(scope ? { scope } : {}), ...credentials });
    const headers = ['content-type', 'application/x-www-form-urlencoded', 'accept', 'application/json'];
    if (!credentialsInBody)
      headers.push('authorization', basicAuthorization(formEncoded(client_id), formEncoded(client_secret)));
    const body = Buffer.from(form.toString());
    return post(this.pool, { origin, path: pathname + search, headers, body }, deadline - Date.now()).catch((cause) => {
      throw new TokenUnreachable(cause);
    });
  }
}
