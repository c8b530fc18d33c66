import type { OAuth2Auth } from '../domain/options.js';
import { basicAuthorization, type Endpoint } from './endpoint.js';
import { TimedOut } from './exchange.js';
import { redacted, redactionsOf } from './redaction.js';
import { readTokenAnswer, type TokenAnswer } from './token-answer.js';
import type { Transport } from './transport.js';

/** A token is renewed this long before it expires, or halfway through a shorter life. */
const RENEW_EARLY_MS = 30_000;

class TokenRefused extends Error {
  readonly code = 'oauth2_failed';
}

/** Tells the subscriber that the fault, its `cause`, was not at the callback. */
export class TokenUnreachable extends Error {
  readonly code = 'oauth2_failed';

  constructor(
    cause: unknown,
    readonly endpoint: Endpoint,
  ) {
    super('auth.token_url gave no token.', { cause });
  }
}

/** An `authorization` header that carries the client's credentials, or undefined to send them in the form. */
type Login = string | undefined;

function formEncoded(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1);
}

/** Servers must take Basic with both parts form-encoded, but some read only the form, and some do not decode. */
function loginsOf({ client_id: id, client_secret: secret }: OAuth2Auth): Login[] {
  const encoded = basicAuthorization(formEncoded(id), formEncoded(secret));
  return [...new Set([encoded, undefined, basicAuthorization(id, secret)])];
}

/** A server refuses a login with nearly any status, 200 included. These few say that the login was not the matter. */
function mayWantOtherLogin({ status }: TokenAnswer): boolean {
  return status !== 429 && status <= 500 && (status < 300 || status >= 400);
}

/** Where one login got further than the others, its error is the one to mend. */
function mostTelling(answers: TokenAnswer[]): TokenAnswer {
  const pastLogin = answers.find(({ error }) => error && !/^invalid_(client|request)$/.test(error));
  return pastLogin ?? answers.find(({ description }) => description) ?? (answers[0] as TokenAnswer);
}

/** The access token of one subscription, by the client credentials grant (RFC 6749, 4.4). */
export class OAuth2Token {
  private current: { value: string; renewAt: number; hasWorked: boolean } | undefined;
  private fetching: Promise<string> | undefined;
  /** The one that last worked comes first. */
  private logins: Login[];

  constructor(
    private readonly auth: OAuth2Auth,
    private readonly endpoint: Endpoint,
    private readonly userAgent: string,
    private readonly transport: Transport,
  ) {
    this.logins = loginsOf(auth);
  }

  /** Requests that need a new token at the same time share one call for it. */
  async get(deadline: number): Promise<string> {
    if (this.current && Date.now() < this.current.renewAt) return this.current.value;
    if (this.fetching) return this.byDeadline(this.fetching, deadline);
    this.fetching = this.fetch(deadline).finally(() => {
      this.fetching = undefined;
    });
    return this.fetching;
  }

  confirm(value: string): void {
    if (this.current?.value === value) this.current.hasWorked = true;
  }

  /** Whether a new token might do better. A 401 says so, and some gateways answer 403 to one that they took before. */
  discardIfSpent(value: string, status: number): boolean {
    const held = this.current?.value === value ? this.current : undefined;
    const spent = status === 401 || (status === 403 && (held?.hasWorked ?? true));
    if (held && spent) this.current = undefined;
    return spent;
  }

  /** The call belongs to another attempt, which may have longer to run. */
  private byDeadline(call: Promise<string>, deadline: number): Promise<string> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new TokenUnreachable(new TimedOut(), this.endpoint));
      const timer = setTimeout(giveUp, Math.max(deadline - Date.now(), 0));
      call.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private async fetch(deadline: number): Promise<string> {
    const refusals: TokenAnswer[] = [];
    for (const login of this.logins) {
      const answer = await this.request(login, deadline);
      const { token, lifeMs } = answer;
      if (token) {
        this.logins = [login, ...this.logins.filter((other) => other !== login)];
        const renewAt = Date.now() + Math.max(lifeMs - RENEW_EARLY_MS, lifeMs / 2);
        this.current = { value: token, renewAt, hasWorked: false };
        return token;
      }
      refusals.push(answer);
      if (!mayWantOtherLogin(answer)) break;
    }
    throw new TokenRefused(this.refusalText(mostTelling(refusals)));
  }

  private refusalText({ status, error, description }: TokenAnswer): string {
    const { client_secret: secret, params = {} } = this.auth;
    const sent = Object.entries(params).filter(([name]) => /secret|password|assertion|token|key/.test(name));
    const secrets = [secret, ...this.logins, ...sent.flatMap(([, value]) => value)].filter(
      (text) => text !== undefined,
    );
    const redactions = redactionsOf(
      new URL(this.endpoint.url).search,
      secrets.map((text) => ['secret', text]),
    );
    const quoted = (text: string, most: number): string =>
      redacted(text, redactions)
        .replace(/[\s\p{C}]+/gu, ' ')
        .slice(0, most);
    const code = error ? ` (${quoted(error, 60)})` : '';
    const said = description ? ` It said: "${quoted(description, 300)}".` : '';
    const cure =
      status >= 300 && status < 400
        ? 'Redirects are not followed, so the subscriber must give the final URL.'
        : `The subscriber should check ${status === 429 || status >= 500 ? 'that server' : 'the fields of auth'}.`;
    return `auth.token_url answered ${status}${code} and gave no usable access_token.${said} ${cure}`;
  }

  private async request(login: Login, deadline: number): Promise<TokenAnswer> {
    const { client_id, client_secret, scope, audience, params } = this.auth;
    const credentials = login ? {} : { client_id, client_secret };
    const named = { ...(scope ? { scope } : {}), ...(audience ? { audience } : {}) };
    const fields = Object.entries({ grant_type: 'client_credentials', ...named, ...params, ...credentials });
    const form = new URLSearchParams(
      fields.flatMap(([name, values]) => [values].flat().map((value): [string, string] => [name, value as string])),
    );
    const headers = ['content-type', 'application/x-www-form-urlencoded', 'accept', 'application/json'];
    headers.push('user-agent', this.userAgent, ...(login ? ['authorization', login] : []));
    const now = Date.now();
    const post = { endpoint: this.endpoint, headers, body: Buffer.from(form.toString()), needsBody: true };
    const answer = await this.transport.post(post, now, deadline - now).catch((cause) => {
      throw new TokenUnreachable(cause, this.endpoint);
    });
    return readTokenAnswer(answer, now);
  }
}
