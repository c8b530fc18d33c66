import type { StoredEvent } from '../domain/event.js';

/**
 * Events on their way between threads: the length of their other fields, those as JSON, and the payloads. One buffer
 * is handed over whole, where each event and payload would be copied and collected on its own.
 */
export type PackedEvents = ArrayBuffer;

const LENGTH_BYTES = 4;

function headOf(event: StoredEvent): Omit<Record<keyof StoredEvent, unknown>, 'payload'> {
  const { id, position, serial, type, md5, bytes, audience, traceparent, channels, ownId, isText, erased } = event;
  return { id, position, serial, type, md5, bytes, audience, traceparent, channels, ownId, isText, erased };
}

export function packEvents(events: StoredEvent[]): PackedEvents {
  const heads = JSON.stringify(events.map(headOf));
  const headBytes = Buffer.byteLength(heads);
  let offset = LENGTH_BYTES + headBytes;
  const packed = Buffer.allocUnsafeSlow(events.reduce((size, { bytes }) => size + bytes, offset));
  packed.write(heads, packed.writeUInt32BE(headBytes));
  for (const { payload } of events) offset += payload.copy(packed, offset);
  return packed.buffer;
}

export function unpackEvents(buffer: PackedEvents): StoredEvent[] {
  const packed = Buffer.from(buffer);
  let offset = LENGTH_BYTES + packed.readUInt32BE();
  const events = JSON.parse(packed.toString('utf8', LENGTH_BYTES, offset)) as StoredEvent[];
  for (const event of events) {
    event.payload = packed.subarray(offset, offset + event.bytes);
    offset += event.bytes;
  }
  return events;
}
