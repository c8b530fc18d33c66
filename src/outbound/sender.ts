import type { CallResult } from '../domain/attempt.js';
import type { Message } from '../domain/message.js';
import type { Configuration } from '../domain/options.js';
import { resultOfAnswer, resultOfError, resultWithoutAnswer, type TargetAnswer } from './call-result.js';
import { Connector, type ConnectorSettings } from './connector.js';
import type { Answer } from './exchange.js';
import type { AddressGuard } from './guard.js';
import type { OAuth2Token } from './oauth2.js';
import { Target, type TargetSettings } from './target.js';
import { Transport } from './transport.js';

export type { Target };
export type SenderSettings = ConnectorSettings & TargetSettings;

/** Makes signed attempts. */
export class Sender {
  private readonly transport: Transport;

  constructor(
    guard: AddressGuard,
    private readonly settings: SenderSettings,
  ) {
    this.transport = new Transport(new Connector(guard, settings));
  }

  prepare(configuration: Configuration): Target {
    return new Target(configuration, this.settings, this.transport);
  }

  /** Never rejects: whatever goes wrong is the attempt's result. */
  send(target: Target, message: Message): Promise<CallResult> {
    if (message.unsendable) return Promise.resolve(resultWithoutAnswer(message.unsendable, 'unsendable', 0));
    // This wait is the worker's own, so it is no part of the attempt.
    const ready = this.transport.whenReady(target.endpoint);
    return ready ? ready.then(() => this.attempt(target, message)) : this.attempt(target, message);
  }

  /** Resolves once the requests that now wait for a connection have started. */
  whenCaughtUp(): Promise<void> {
    return this.transport.whenCaughtUp();
  }

  close(): void {
    this.transport.close();
  }

  private async attempt(target: Target, message: Message): Promise<CallResult> {
    const { timeoutMs, token } = target;
    const startedAt = Date.now();
    try {
      const answer = await (token
        ? this.postWithToken(target, token, message, startedAt + timeoutMs)
        : this.postSigned(target, message, startedAt, timeoutMs));
      return resultOfAnswer(answer, target, Math.max(Date.now() - startedAt, 0));
    } catch (error) {
      return resultOfError(error, target, Math.max(Date.now() - startedAt, 0));
    }
  }

  /** A refusal may only mean that the token was revoked, so the attempt goes on once with a new one. */
  private async postWithToken(
    target: Target,
    source: OAuth2Token,
    message: Message,
    deadline: number,
  ): Promise<TargetAnswer> {
    for (let renewed = false; ; renewed = true) {
      const token = await source.get(deadline);
      const now = Date.now();
      const answer = await this.postSigned(target, message, now, deadline - now, token);
      if (target.isSuccess(answer.status)) source.confirm(token);
      else if (!renewed && source.discardIfSpent(token, answer.status)) continue;
      return { ...answer, token };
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
    return this.transport.post({ endpoint: target.endpoint, headers, body }, now, timeoutMs);
  }
}
