import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { HmacKey } from '../../src/domain/hmac.js';
import { sign } from '../../src/domain/signature.js';

/** What the Standard Webhooks libraries allow. */
const TOLERANCE_SECONDS = 300;
const HEADERS = ['webhook-id', 'webhook-timestamp', 'webhook-signature'];

function isSame(a: string, b: string): boolean {
  const [left, right] = [Buffer.from(a), Buffer.from(b)];
  return left.length === right.length && timingSafeEqual(left, right);
}

/** Why a request does not verify with any of the keys, or undefined when it does. */
export function signatureFault(keys: HmacKey[], headers: IncomingHttpHeaders, body: Buffer): string | undefined {
  const missing = HEADERS.find((name) => !headers[name]);
  if (missing) return `there is no ${missing} header`;
  const [id = '', timestamp = '', signatures = ''] = HEADERS.map((name) => String(headers[name]));
  if (!/^\d+$/.test(timestamp)) return 'webhook-timestamp is not a number of seconds';

  const expected = keys.map((key) => sign(key, id, timestamp, body));
  const matches = signatures.split(' ').some((given) => expected.some((signature) => isSame(signature, given)));
  if (!matches) return 'no signature matches the secret';

  const age = Math.round(Date.now() / 1000 - Number(timestamp));
  if (Math.abs(age) <= TOLERANCE_SECONDS) return undefined;
  return `the timestamp is ${Math.abs(age)} s ${age > 0 ? 'old' : 'ahead'}, over the ${TOLERANCE_SECONDS} s allowed`;
}
