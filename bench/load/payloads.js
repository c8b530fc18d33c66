// Every payload starts with its serial number, so the receiver can tell events apart without parsing JSON.
import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';

const OPENING = '{"serial":"';
const OPENING_BYTES = Buffer.from(OPENING);
const DIGITS = 9;

const withSerial = (serial, fields) => `${OPENING}${String(serial).padStart(DIGITS, '0')}",${fields}`;
const fieldsOf = (object) => JSON.stringify(object).slice(1);

const sources = {
  kilobyte() {
    const order = { order: 'ord_8f3a2c', status: 'paid', amount: 12_900, currency: 'EUR', note: '' };
    const room = 1024 - withSerial(0, fieldsOf(order)).length;
    // Random, so that nothing on the way can compress the padding to nothing.
    return [{ ...order, note: randomBytes(room).toString('base64url').slice(0, room) }];
  },
  github: () => createRequire(import.meta.url)('@octokit/webhooks-examples').flatMap(({ examples }) => examples),
};

/** @typedef {keyof typeof sources} PayloadKind */
/** @typedef {{cycle: number, json: (serial: number) => string}} Payloads they repeat after `cycle` serial numbers */

/**
 * @param {PayloadKind} kind
 * @returns {Payloads}
 */
export function loadPayloads(kind) {
  const examples = sources[kind]().map(fieldsOf);
  return { cycle: examples.length, json: (serial) => withSerial(serial, examples[serial % examples.length]) };
}

/**
 * @param {Buffer} body a delivery
 * @returns {number} NaN if it holds no payload of ours
 */
export function serialOf(body) {
  const opening = body.indexOf(OPENING_BYTES);
  if (opening === -1) return Number.NaN;
  const start = opening + OPENING_BYTES.length;
  return Number(body.toString('latin1', start, start + DIGITS));
}
