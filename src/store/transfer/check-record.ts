import { hash } from 'node:crypto';
import { SetupError } from '../../domain/errors.js';
import type { ExportRecord } from './records.js';

type Check = (value: unknown) => boolean;
type Shape = Record<string, Check>;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const text: Check = (value) => typeof value === 'string';
const flag: Check = (value) => typeof value === 'boolean';
const count: Check = (value) => Number.isSafeInteger(value) && Number(value) >= 0;
const matching =
  (pattern: RegExp): Check =>
  (value) =>
    typeof value === 'string' && pattern.test(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const having =
  (shape: Shape): Check =>
  (value) =>
    isObject(value) && faultyField(value, shape) === undefined;
const jsonOf =
  (check: Check): Check =>
  (value) => {
    try {
      return typeof value === 'string' && check(JSON.parse(value));
    } catch {
      return false;
    }
  };
/** The fields of a Redis hash. */
const hashWith =
  (shape: Shape): Check =>
  (value) =>
    having(shape)(value) && Object.values(value as object).every(text);

const position = matching(/^\d{1,16}$/);
const account = matching(/^[\da-f]{32}$/);
const id = matching(/^[\w-]+$/);
const guard = { digest: text, value: text, expires_at: count };
const delivery = having({
  entry: matching(/^\d+:\d+/),
  status: matching(/^(pending|retrying|failed)$/),
  tries: count,
  progress: optional(text),
  nextAttemptAt: optional(count),
});
const attempt = jsonOf((value) => Array.isArray(value) && count(value[0]) && text(value[1]));
const portalToken: Check = (value) => Array.isArray(value) && text(value[0]) && count(value[1]);

const SHAPES: Record<ExportRecord['kind'], Shape> = {
  hooklane: { format: count, id, store_id: id, fingerprint_key: text, cursor: position, minutes: listOf(text) },
  account: { account, fields: hashWith({ user_id: text }), portal_tokens: optional(listOf(portalToken)) },
  erased: { account, through: position },
  subscription: {
    account,
    id,
    fields: hashWith({ account, event: text, fingerprint: text, callback: text, start: position }),
    route: text,
    minutes: listOf(text),
    replays: listOf(jsonOf(having({ id }))),
  },
  deliveries: { account, id, items: listOf(delivery) },
  attempts: { account, id, from: optional(count), items: listOf(attempt) },
  notice: { account, id: text, notice: jsonOf(isObject) },
  event_type: { name: text, record: jsonOf(isObject) },
  idempotency: guard,
  recent: guard,
  event: {
    position: matching(/^[1-9]\d{3,15}$/),
    serial: count,
    type: text,
    md5: text,
    traceparent: text,
    accounts: (value) => value === '' || jsonOf(listOf(text))(value),
    payload: text,
    channels: optional(listOf(text)),
    own_id: optional(text),
    is_text: optional(flag),
    erased: optional(flag),
  },
  end: { records: count, last: position, serial: count },
};

function faultyField(value: Record<string, unknown>, shape: Shape): string | undefined {
  return Object.keys(shape).find((name) => !shape[name]?.(value[name]));
}

function faultOf(record: ExportRecord): string | undefined {
  if (!text(record?.kind)) return 'is not a record';
  if (!Object.hasOwn(SHAPES, record.kind)) return `has the unknown kind ${JSON.stringify(record.kind.slice(0, 40))}`;
  const field = faultyField({ ...record }, SHAPES[record.kind]);
  if (field) return `has no valid "${field}"`;
  const isChanged = record.kind === 'event' && hash('md5', record.payload) !== record.md5;
  return isChanged ? 'has a payload that differs from its md5' : undefined;
}

/** Refuses a line that would be stored wrongly, before any of it is. */
export function checkRecord(record: ExportRecord, line: number): void {
  const fault = faultOf(record);
  if (!fault) return;
  throw new SetupError(
    `Line ${line} of the export ${fault}. The file was edited, re-encoded or damaged. Import an unchanged copy of it.`,
  );
}
