import type { StoredEvent } from '../../domain/event.js';
import { recordOf } from '../log/records.js';
import type { EventRecord } from './records.js';

export function eventRecordOf(event: StoredEvent): EventRecord {
  const { position, serial, type, md5, traceparent = '', audience, payload, channels, ownId, isText, erased } = event;
  const accounts = audience ? JSON.stringify(audience) : '';
  const optional = { channels, own_id: ownId, is_text: isText || undefined, erased: erased || undefined };
  const head = { position: String(position), serial, type, md5, traceparent, accounts, ...optional };
  return { kind: 'event', ...head, payload: payload.toString() };
}

/** As import-log.lua takes it. */
export function eventForScript(record: EventRecord): object {
  const { kind, position, serial, type, md5, traceparent, accounts, payload, channels, erased } = record;
  const audience = accounts ? (JSON.parse(accounts) as string[]) : undefined;
  const event = { type, traceparent, audience, channels, ownId: record.own_id, isText: record.is_text, erased };
  return { kind, position, serial, payload, event: recordOf(event, md5) };
}
