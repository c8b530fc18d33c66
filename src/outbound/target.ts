import { maxTimeoutOf, retryWaits, type StatusRange, successRanges, type Timeouts } from '../domain/attempt-rules.js';
import type { Callback, Configuration } from '../domain/options.js';
import { Signer } from '../domain/signer.js';
import { parseDuration } from '../domain/units.js';
import { basicAuthorization, type Endpoint, endpointOf, USER_AGENT } from './endpoint.js';
import { OAuth2Token } from './oauth2.js';
import { type Redactions, redactionsOf } from './redaction.js';
import type { Transport } from './transport.js';

/** What holds for a subscription that has no rule of its own. */
export interface TargetSettings extends Timeouts {
  successCodes: StatusRange[];
  retrySchedule: number[];
}

/** Some firewalls refuse a request without these. */
const USUAL_HEADERS = ['user-agent', USER_AGENT, 'accept', '*/*'];

function ownHeaders({ headers, auth }: Callback): [string, string][] {
  const own = Object.entries(headers);
  if (auth?.type === 'bearer') own.push(['authorization', `Bearer ${auth.token}`]);
  if (auth?.type === 'basic') own.push(['authorization', basicAuthorization(auth.username, auth.password)]);
  return own;
}

function valueIn(headers: [string, string][], wanted: string): string | undefined {
  return headers.find(([name]) => name.toLowerCase() === wanted)?.[1];
}

function withUsualHeaders(own: [string, string][]): string[] {
  if (own.length === 0) return USUAL_HEADERS;
  const missing = USUAL_HEADERS.filter((_, i) => valueIn(own, USUAL_HEADERS[i - (i % 2)] as string) === undefined);
  return [...own.flat(), ...missing];
}

/** A callback with everything worked out that does not change between attempts. */
export class Target {
  readonly endpoint: Endpoint;
  readonly headers: string[];
  readonly signer: Signer;
  readonly token: OAuth2Token | undefined;
  readonly timeoutMs: number;
  /** The waits between a delivery's attempts, in ms. */
  readonly retrySchedule: number[];
  private readonly successCodes: StatusRange[];
  private readonly password: string | undefined;
  private known: Redactions | undefined;

  constructor({ options, callback }: Configuration, settings: TargetSettings, transport: Transport) {
    const { url, auth, tls } = callback;
    const own = ownHeaders(callback);
    this.endpoint = endpointOf(url, tls);
    this.headers = withUsualHeaders(own);
    this.signer = new Signer(callback);
    this.password = auth?.type === 'basic' ? auth.password || auth.username : undefined;
    this.token =
      auth?.type === 'oauth2'
        ? new OAuth2Token(auth, endpointOf(auth.token_url, tls), valueIn(own, 'user-agent') ?? USER_AGENT, transport)
        : undefined;
    const timeoutMs = options.timeout && parseDuration(options.timeout);
    // The operator may have lowered the limit since the subscription was made.
    this.timeoutMs = timeoutMs ? Math.min(timeoutMs, maxTimeoutOf(settings)) : settings.timeoutMs;
    this.retrySchedule = options.retry_schedule ? retryWaits(options.retry_schedule) : settings.retrySchedule;
    this.successCodes = options.success_codes ? successRanges(options.success_codes) : settings.successCodes;
  }

  get origin(): string {
    return this.endpoint.origin;
  }

  get path(): string {
    return this.endpoint.path;
  }

  isSuccess(status: number): boolean {
    return this.successCodes.some(([low, high]) => status >= low && status <= high);
  }

  /** Worked out when first needed: many receivers never answer with a body. */
  redactions(): Redactions {
    if (this.known) return this.known;
    const sent = this.headers.flatMap((name, i): [string, string][] => {
      const value = this.headers[i + 1] as string;
      return i % 2 === 0 && value !== USER_AGENT ? [[name, value]] : [];
    });
    if (this.password) sent.push(['password', this.password]);
    this.known = redactionsOf(this.path, sent);
    return this.known;
  }
}
