import type { CallResult } from '../domain/attempt.js';
import { retryWaits } from '../domain/attempt-rules.js';
import type { Message } from '../domain/message.js';
import type { Configuration } from '../domain/options.js';
import { Signer } from '../domain/signer.js';
import { VERSION } from '../domain/version.js';
import { resultOfAnswer, resultOfError } from './call-result.js';
import { ClientPool } from './client-pool.js';
import { basicAuthorization, type ConnectorSettings, guardedConnector } from './connector.js';
import type { AddressGuard } from './guard.js';
import { OAuth2Token } from './oauth2.js';
import { type Answer, post } from './post.js';
import { type Redactions, redactionsOf } from './redaction.js';

export interface SenderSettings extends ConnectorSettings {
  successCodes: [number, number][];
  retrySchedule: number[];
}

/** A callback with everything worked out that does not change between attempts. */
export interface Target {
  origin: string;
  path: string;
  headers: string[];
  signer: Signer;
  /** The waits between a delivery's attempts, in ms. */
  retrySchedule: number[];
  token: OAuth2Token | undefined;
  redactions: Redactions;
}

/** Makes signed attempts. */
export class Sender {
  private readonly pool: ClientPool;

  constructor(
    guard: AddressGuard,
    private readonly settings: SenderSettings,
  ) {
    this.pool = new ClientPool(guardedConnector(guard, settings));
  }

  prepare({ options, callback }: Configuration): Target {
    const { url, auth, headers: extra } = callback;
    const { origin, pathname, search } = new URL(url);
    const path = pathname + search;
    const given = { ...extra };
    if (auth?.type === 'bearer') given.authorization = `Bearer ${auth.token}`;
    if (auth?.type === 'basic') given.authorization = basicAuthorization(auth.username, auth.password);
    const headers = Object.entries(given).flat();
    if (!Object.keys(given).some((name) => name.toLowerCase() === 'user-agent'))
      headers.push('user-agent', `Hooklane/${VERSION}`);
    return {
      origin,
      path,
      headers,
      redactions: redactionsOf(path, Object.values(given)),
      signer: new Signer(callback),
      retrySchedule: options.retry_schedule ? retryWaits(options.retry_schedule) : this.settings.retrySchedule,
      token: auth?.type === 'oauth2' ? new OAuth2Token(auth, this.pool) : undefined,
    };
  }

  /**
   * Never rejects: whatever goes wrong is the attempt's result. A request is `speculative` when its receiver has
   * others open and has answered none.
   */
  send(target: Target, message: Message, speculative = false): Promise<CallResult> {
    if (message.unsendable)
      return Promise.resolve(resultOfError({ code: 'unsendable', message: message.unsendable }, 0, 0));
    // This wait is the worker's own, so it is no part of the attempt.
    const ready = this.pool.whenReady(target.origin, speculative);
    return ready ? ready.then(() => this.attempt(target, message)) : this.attempt(target, message);
  }

  close(): void {
    this.pool.close();
  }

  private async attempt(target: Target, message: Message): Promise<CallResult> {
    const { timeoutMs, successCodes } = this.settings;
    const startedAt = Date.now();
    try {
      const answer: Answer & { redactions?: Redactions } = await (target.token
        ? this.postWithToken(target, target.token, message, startedAt + timeoutMs)
        : this.postSigned(target, message, startedAt, timeoutMs));
      const ok = successCodes.some(([low, high]) => answer.status >= low && answer.status <= high);
      return resultOfAnswer(answer, ok, answer.redactions ?? target.redactions, Math.max(Date.now() - startedAt, 0));
    } catch (error) {
      return resultOfError(error, timeoutMs, Math.max(Date.now() - startedAt, 0));
    }
  }

  /** A 401 may only mean that the token was revoked, so the attempt goes on once with a new one. */
  private async postWithToken(
    target: Target,
    token: OAuth2Token,
    message: Message,
    deadline: number,
  ): Promise<Answer & { redactions: Redactions }> {
    for (let renewed = false; ; renewed = true) {
      const value = await token.get(deadline);
      const now = Date.now();
      const answer = await this.postSigned(target, message, now, deadline - now, value);
      if (answer.status !== 401 || renewed)
        return { ...answer, redactions: [...redactionsOf('', [value]), ...target.redactions] };
      token.discard(value);
    }
  }

  private postSigned(
    target: Target,
    { id, body, headers: own }: Message,
    now: number,
    timeoutMs: number,
    token?: string,
  ): Promise<Answer> {
    const headers = target.signer.headers(id, body, now).concat(own, target.headers);
    if (token) headers.push('authorization', `Bearer ${token}`);
    return post(this.pool, { origin: target.origin, path: target.path, headers, body }, timeoutMs);
  }
}
