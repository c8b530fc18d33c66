import { hash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type { Outcome, StoredAttempt } from '../domain/attempt.js';
import { OUTCOMES } from '../domain/attempt-record.js';
import { eventId, positionOfId, type StoredEvent } from '../domain/event.js';
import { digestOf } from '../domain/identity.js';
import type { Table, Value } from './database.js';

// Users' text is stored only as JSON in byte columns. It may hold NUL or half a surrogate pair, which a text column
// would refuse or change, and a row that is refused would stop the archiver for good.

const eventColumns = {
  position: 'bigint',
  bytes: 'bigint',
  head: 'bytea',
  // Both are null once the payload is erased.
  md5: 'text',
  payload: 'bytea',
} as const;

export const EVENTS: Table = { name: 'hooklane_events', columns: eventColumns };
/** Events past retention that a subscription is still owed. */
export const KEPT: Table = { name: 'hooklane_kept', columns: eventColumns };
/** Finds events by account and by own id. */
export const LOOKUP: Table = { name: 'hooklane_lookup', columns: { term: 'bigint', position: 'bigint' } };
export const ATTEMPTS: Table = {
  name: 'hooklane_attempts',
  columns: {
    subscription: 'text',
    sequence: 'bigint',
    time: 'bigint',
    event: 'bigint',
    outcome: 'bigint',
    details: 'bytea',
  },
};
/** For each subscription, the sequence that follows its archived attempts. */
export const LOGS: Table = { name: 'hooklane_logs', columns: { subscription: 'text', beyond: 'bigint' } };

export const BROADCAST_TERM = 0;
const ERASED_PAYLOAD = { md5: hash('md5', 'null'), bytes: 4, payload: Buffer.from('null'), erased: true };

/** Compressing 1 KB took as long as storing it, to save half a kilobyte: most of the work is setting zlib up. */
const COMPRESS_FROM_BYTES = 2048;

function compressed(raw: Buffer): Buffer {
  if (raw.length < COMPRESS_FROM_BYTES) return raw;
  const packed = deflateSync(raw, { level: 1, chunkSize: 4000 });
  return packed.length < raw.length ? packed : raw;
}

/** A number keeps an index small. Two texts may share one, so what it finds is checked again. */
function numberFor(...texts: string[]): number {
  return Number.parseInt(digestOf(JSON.stringify(texts)).slice(0, 13), 16) + 1;
}

export function termOf(userId: string, ownId?: string): number {
  return ownId === undefined ? numberFor(userId) : numberFor(userId, ownId);
}

export type Head = Pick<StoredEvent, 'serial' | 'type' | 'audience' | 'traceparent' | 'channels' | 'ownId' | 'isText'>;

export function termsOf({ audience, ownId }: Head): number[] {
  if (!audience) return [BROADCAST_TERM];
  const terms = audience.map((userId) => termOf(userId));
  if (ownId !== undefined) terms.push(...audience.map((userId) => termOf(userId, ownId)));
  return terms.length > 1 ? [...new Set(terms)] : terms;
}

export function eventRow(event: StoredEvent): Value[] {
  const { position, serial, type, audience, traceparent, channels, ownId, isText, md5, payload } = event;
  const head = Buffer.from(JSON.stringify([serial, type, audience, traceparent, channels, ownId, isText]));
  if (event.erased) return [position, 0, head, null, null];
  return [position, payload.length, head, md5, compressed(payload)];
}

function parsedList(json: Buffer) {
  return JSON.parse(json.toString()).map((item: unknown) => item ?? undefined);
}

export function headOf(stored: Buffer): Head {
  const [serial, type, audience, traceparent, channels, ownId, isText] = parsedList(stored);
  return { serial, type, audience, traceparent, channels, ownId, isText };
}

export type EventRow = [position: number, bytes: number, head: Buffer, md5: string | null, payload: Buffer | null];

export function eventOf([position, bytes, head, md5, stored]: EventRow, storeId: string): StoredEvent {
  const id = eventId(position, storeId);
  if (!stored || !md5) return { ...headOf(head), id, position, ...ERASED_PAYLOAD, isText: undefined };
  const payload = stored.length === bytes ? stored : inflateSync(stored, { chunkSize: bytes + 1 });
  return Object.assign(headOf(head), { id, position, md5, bytes, payload });
}

/** The event of a test is in no log, and so has no position. */
export function eventNumberOf(id: string): number {
  return positionOfId(id) ?? -numberFor(id);
}

export function attemptDetails(attempt: StoredAttempt): Buffer {
  const { eventId, number, status, durationMs, error, response, batchId, manual, erased } = attempt;
  const details = [eventId, number, status, durationMs, error, response, batchId, manual, erased];
  return compressed(Buffer.from(JSON.stringify(details)));
}

export function attemptRow(attempt: StoredAttempt): Value[] {
  const { subscriptionId, sequence, time, eventId, outcome } = attempt;
  return [subscriptionId, sequence, time, eventNumberOf(eventId), OUTCOMES.indexOf(outcome), attemptDetails(attempt)];
}

export type AttemptRow = [sequence: number, time: number, outcome: number, details: Buffer];

const OPENING_BRACKET = 0x5b;

export function attemptOf([sequence, time, outcome, stored]: AttemptRow, subscriptionId: string): StoredAttempt {
  const json = stored[0] === OPENING_BRACKET ? stored : inflateSync(stored);
  const [eventId, number, status = null, durationMs, error = null, response, batchId = null, manual, erased] =
    parsedList(json);
  const details = { eventId, number, status, durationMs, error, response, batchId, manual, erased };
  return { subscriptionId, sequence, time, outcome: OUTCOMES[outcome] as Outcome, ...details };
}
