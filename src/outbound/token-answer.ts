import type { Answer } from './exchange.js';

const ASSUMED_LIFE_MS = 3_600_000;

/** What a token endpoint said. Real ones stray from RFC 6749 in status, format and types. */
export interface TokenAnswer {
  status: number;
  token: string | undefined;
  lifeMs: number;
  error: string | undefined;
  description: string | undefined;
}

function jsonOf(text: string): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value.trim() ? value.trim() : undefined;
}

/** Without `expires_in`, a token that is a JWT still tells when it ends. Zero is how some servers say "never". */
function lifeOf(fields: Record<string, unknown>, token: string | undefined, now: number): number {
  const claims = jsonOf(Buffer.from(token?.split('.')[1] ?? '', 'base64url').toString());
  const lives = [Number(fields.expires_in) * 1000, Number(claims?.exp) * 1000 - now];
  return lives.find((ms) => ms > 0) ?? ASSUMED_LIFE_MS;
}

export function readTokenAnswer({ status, chunks }: Answer, now: number): TokenAnswer {
  // The content type is often wrong, so the text decides between JSON and a form. Trimming drops a byte-order mark.
  const text = Buffer.concat(chunks).toString().trim();
  const fields = jsonOf(text) ?? Object.fromEntries(new URLSearchParams(text));
  const given = textOf(fields.access_token)?.replace(/^Bearer +/i, '');
  const token = status >= 200 && status < 300 && given && /^[\x20-\x7e]+$/.test(given) ? given : undefined;
  return {
    status,
    token,
    lifeMs: lifeOf(fields, token, now),
    error: textOf(fields.error) ?? textOf(fields.errorCode),
    description: [fields.error_description, fields.errorSummary, fields.message, Object(fields.error).message]
      .map(textOf)
      .find(Boolean),
  };
}
