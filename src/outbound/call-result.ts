import type { CallResult } from '../domain/attempt.js';
import { retryAfterMs } from '../domain/headers.js';
import { limits } from '../domain/limits.js';
import { type Answer, headerOf } from './exchange.js';
import { describeFailure } from './failure-text.js';
import { TokenUnreachable } from './oauth2.js';
import { mayHoldSecret, redacted, redactionsOf } from './redaction.js';
import type { Target } from './target.js';

/** With the OAuth2 token that the request had. */
export type TargetAnswer = Answer & { token?: string };

function withoutSecrets(text: string, { token }: TargetAnswer, target: Target): string {
  const rest = token && text.length >= token.length ? redacted(text, redactionsOf('', [['token', token]])) : text;
  return redacted(rest, target.redactions());
}

function excerptOf(answer: TargetAnswer, target: Target): string {
  const { chunks } = answer;
  if (chunks.length === 0) return '';
  const encoding = headerOf(answer, 'content-encoding');
  if (encoding && encoding !== 'identity') return `[${encoding.slice(0, 20)} data]`;
  const bytes = Buffer.concat(chunks);
  const head = bytes.subarray(0, limits.responseExcerptBytes);
  if (head.includes(0)) return '[binary data]';
  if (!mayHoldSecret(bytes.length) || (!answer.token && target.redactions().length === 0)) return head.toString();
  // Cutting first could leave the start of a secret.
  const text = withoutSecrets(bytes.toString(), answer, target);
  return Buffer.from(text).toString('utf8', 0, limits.responseExcerptBytes);
}

function failureOf(answer: TargetAnswer, target: Target): string {
  const { status } = answer;
  const location = status >= 300 && status < 400 && headerOf(answer, 'location');
  if (!location) return `The receiver answered ${status}.`;
  const place = withoutSecrets(location, answer, target).slice(0, 500);
  return `The receiver answered ${status}, a redirect to ${place} that is not followed. The subscriber must give the final URL.`;
}

export function resultOfAnswer(answer: TargetAnswer, target: Target, durationMs: number): CallResult {
  const ok = target.isSuccess(answer.status);
  const asksToWait = !ok && (answer.status === 429 || answer.status >= 500);
  return {
    ok,
    status: answer.status,
    error: ok ? null : failureOf(answer, target),
    errorCode: null,
    response: excerptOf(answer, target),
    retryAfterMs: asksToWait ? retryAfterMs(headerOf(answer, 'retry-after'), Date.now()) : 0,
    durationMs,
  };
}

export function resultWithoutAnswer(error: string, errorCode: string, durationMs: number): CallResult {
  return { ok: false, status: null, error, errorCode, response: '', retryAfterMs: 0, durationMs };
}

export function resultOfError(cause: unknown, { endpoint, timeoutMs }: Target, durationMs: number): CallResult {
  const { code = 'request_failed' } = cause as NodeJS.ErrnoException;
  const error =
    cause instanceof TokenUnreachable
      ? `${cause.message} ${describeFailure(cause.cause, cause.endpoint, timeoutMs)}`
      : describeFailure(cause, endpoint, timeoutMs);
  return resultWithoutAnswer(error, String(code), durationMs);
}
