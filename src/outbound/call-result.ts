import type { CallResult } from '../domain/attempt.js';
import { retryAfterMs } from '../domain/headers.js';
import { limits } from '../domain/limits.js';
import { TokenUnreachable } from './oauth2.js';
import { type Answer, headerOf } from './post.js';
import { type Redactions, redacted } from './redaction.js';

const UNTRUSTED_CERTIFICATE = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_UNTRUSTED/;
const NETWORK_ERRORS: Record<string, string> = {
  ECONNREFUSED: 'The connection was refused',
  ECONNRESET: 'The connection was reset',
  UND_ERR_SOCKET: 'The connection was closed before an answer came',
  ENOTFOUND: 'The host name was not found',
  EAI_AGAIN: 'The host name could not be resolved just now',
};

function excerptOf(answer: Answer, redactions: Redactions): string {
  const { chunks } = answer;
  if (chunks.length === 0) return '';
  const encoding = headerOf(answer, 'content-encoding');
  if (encoding && encoding !== 'identity') return `[${encoding.slice(0, 20)} data]`;
  const bytes = Buffer.concat(chunks);
  const head = bytes.subarray(0, limits.responseExcerptBytes);
  if (head.includes(0)) return '[binary data]';
  if (redactions.length === 0) return head.toString();
  // Cutting first could leave the start of a secret.
  return Buffer.from(redacted(bytes.toString(), redactions)).toString('utf8', 0, limits.responseExcerptBytes);
}

function failureOf(answer: Answer, redactions: Redactions): string {
  const { status } = answer;
  const location = status >= 300 && status < 400 && headerOf(answer, 'location');
  if (!location) return `The receiver answered ${status}.`;
  return `The receiver answered ${status}, a redirect to ${redacted(location, redactions).slice(0, 500)} that is not followed.`;
}

export function resultOfAnswer(answer: Answer, ok: boolean, redactions: Redactions, durationMs: number): CallResult {
  const asksToWait = !ok && (answer.status === 429 || answer.status >= 500);
  return {
    ok,
    status: answer.status,
    error: ok ? null : failureOf(answer, redactions),
    errorCode: null,
    response: excerptOf(answer, redactions),
    retryAfterMs: asksToWait ? retryAfterMs(headerOf(answer, 'retry-after'), Date.now()) : 0,
    durationMs,
  };
}

function describe(error: unknown, timeoutMs: number): string {
  if (error instanceof TokenUnreachable) return `${error.message} ${describe(error.cause, timeoutMs)}`;
  const { code = 'request_failed', message = '' } = error as NodeJS.ErrnoException;
  if (code === 'timeout') return `Timed out: no answer within the timeout of ${timeoutMs} ms.`;
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    return `The certificate is not trusted (${code}). The operator can trust a private CA with WEBHOOK_CA_FILE.`;
  }
  const known = NETWORK_ERRORS[code];
  return known ? `${known} (${code}).` : message.trim().slice(0, 500) || code;
}

export function resultOfError(cause: unknown, timeoutMs: number, durationMs: number): CallResult {
  const { code = 'request_failed' } = cause as NodeJS.ErrnoException;
  const error = describe(cause, timeoutMs);
  return { ok: false, status: null, error, errorCode: String(code), response: '', retryAfterMs: 0, durationMs };
}
