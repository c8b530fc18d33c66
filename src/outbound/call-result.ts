import type { CallResult } from '../domain/attempt.js';
import { retryAfterMs } from '../domain/headers.js';
import { limits } from '../domain/limits.js';
import type { Answer } from './post.js';

/** A path this long may hold a token. Receivers echo it in errors and redirects, and the attempt log is not sealed. */
const SECRET_PATH_LENGTH = 16;
const UNTRUSTED_CERTIFICATE = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_UNTRUSTED/;
const NETWORK_ERRORS: Record<string, string> = {
  ECONNREFUSED: 'The connection was refused',
  ECONNRESET: 'The connection was reset',
  UND_ERR_SOCKET: 'The connection was closed before an answer came',
  ENOTFOUND: 'The host name was not found',
  EAI_AGAIN: 'The host name could not be resolved just now',
};

function first(header: string | string[] | undefined): string | undefined {
  return Array.isArray(header) ? header[0] : header;
}

function withoutPath(text: string, path: string): string {
  const secrets = [path, ...path.split('?')].filter((part) => part.length >= SECRET_PATH_LENGTH);
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '[callback path]'), text);
}

function excerptOf({ chunks, headers }: Answer, path: string): string {
  if (chunks.length === 0) return '';
  const encoding = first(headers['content-encoding']);
  if (encoding && encoding !== 'identity') return `[${encoding.slice(0, 20)} data]`;
  const bytes = Buffer.concat(chunks).subarray(0, limits.responseExcerptBytes);
  return bytes.includes(0) ? '[binary data]' : withoutPath(bytes.toString(), path);
}

function failureOf({ status, headers }: Answer, path: string): string {
  const location = status >= 300 && status < 400 && first(headers.location);
  if (!location) return `The receiver answered ${status}.`;
  return `The receiver answered ${status}, a redirect to ${withoutPath(location, path).slice(0, 500)} that is not followed.`;
}

export function resultOfAnswer(answer: Answer, ok: boolean, path: string, durationMs: number): CallResult {
  const asksToWait = !ok && (answer.status === 429 || answer.status >= 500);
  return {
    ok,
    status: answer.status,
    error: ok ? null : failureOf(answer, path),
    errorCode: null,
    response: excerptOf(answer, path),
    retryAfterMs: asksToWait ? retryAfterMs(first(answer.headers['retry-after']), Date.now()) : 0,
    durationMs,
  };
}

function describe(code: string, message: string, timeoutMs: number): string {
  if (code === 'timeout') return `Timed out: no answer within the timeout of ${timeoutMs} ms.`;
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    return `The certificate is not trusted (${code}). The operator can trust a private CA with WEBHOOK_CA_FILE.`;
  }
  const known = NETWORK_ERRORS[code];
  return known ? `${known} (${code}).` : message.trim().slice(0, 500) || code;
}

export function resultOfError(cause: unknown, timeoutMs: number, durationMs: number): CallResult {
  const { code = 'request_failed', message = '' } = cause as NodeJS.ErrnoException;
  const error = describe(String(code), message, timeoutMs);
  return { ok: false, status: null, error, errorCode: String(code), response: '', retryAfterMs: 0, durationMs };
}
