import { invalid, Problem } from '../../src/domain/errors.js';
import { JsonSlicer, type Members } from '../../src/domain/json-slicer.js';
import { limits } from '../../src/domain/limits.js';

/** A property of a decoded batch. A WeakMap would keep every batch alive until a full garbage collection. */
const LINE_OF_ITEM = Symbol('line of item');
type Batch = Record<string, unknown>[] & { [LINE_OF_ITEM]?: (index: number) => number };

function parsed(bytes: Buffer): unknown {
  return JSON.parse(bytes.toString());
}

/** A number stands for its own digits, which parsing would round. */
function identifierOf(bytes: Buffer): unknown {
  const value = parsed(bytes);
  return typeof value === 'number' ? bytes.toString() : value;
}

function userIdOf(bytes: Buffer): unknown {
  const value = identifierOf(bytes);
  return typeof value === 'string' ? value.trim() : value;
}

function userIdsOf(bytes: Buffer): unknown {
  const slicer = new JsonSlicer(bytes);
  if (!slicer.atArray()) return parsed(bytes);
  const ids: unknown[] = [];
  slicer.items(() => ids.push(userIdOf(slicer.value())));
  return ids;
}

function fieldValue(name: string, bytes: Buffer): unknown {
  if (name === 'payload') return bytes;
  if (name === 'user_id') return userIdOf(bytes);
  if (name === 'accounts') return userIdsOf(bytes);
  if (name === 'idempotency_key') return identifierOf(bytes);
  const value = parsed(bytes);
  if (Array.isArray(value) && (name === 'events' || name === 'channels'))
    return value.map((item) => (typeof item === 'string' ? item.trim() : item));
  return typeof value === 'string' && (name === 'event' || name === 'user_email' || name === 'secret')
    ? value.trim()
    : value;
}

function toObject(members: Members): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  for (const [name, bytes] of members) {
    if (name === '__proto__') throw invalid('__proto__ is not a known field.');
    object[name] = fieldValue(name, bytes);
  }
  return object;
}

/** A JSON object, whose `payload` stays the bytes that were sent. An empty body has no fields. */
export function decodeObject(bytes: Buffer): Record<string, unknown> {
  const slicer = new JsonSlicer(bytes);
  if (slicer.atEnd()) return {};
  const members = slicer.members();
  slicer.expectEnd();
  return toObject(members);
}

/** How errors name an item of a batch. */
export function itemLabel(batch: unknown, index: number): string {
  const line = (batch as Batch)[LINE_OF_ITEM]?.(index);
  return line ? `Item [${index}], line ${line}: ` : '';
}

/** A JSON array of objects, or objects one after another as in JSON Lines. */
export function decodeBatch(bytes: Buffer, maxItemBytes: number): Record<string, unknown>[] {
  const slicer = new JsonSlicer(bytes);
  const items: Batch = [];
  const offsets: number[] = [];
  Object.defineProperty(items, LINE_OF_ITEM, { value: (index: number) => slicer.lineAt(offsets[index] ?? 0) });

  function readItem(): void {
    if (items.length === limits.batchEvents) {
      throw new Problem(
        413,
        'batch_too_large',
        `The batch is over the limit of ${limits.batchEvents} events. Split it.`,
      );
    }
    const start = slicer.nextOffset();
    offsets.push(start);
    try {
      const members = slicer.members();
      if (slicer.position - start > maxItemBytes) {
        throw new Problem(
          413,
          'body_too_large',
          `The event is over the limit of ${maxItemBytes} bytes (WEBHOOK_MAX_BODY).`,
        );
      }
      items.push(toObject(members));
    } catch (error) {
      if (error instanceof Problem) error.message = itemLabel(items, items.length) + error.message;
      throw error;
    }
  }

  if (slicer.atArray()) slicer.items(readItem);
  else while (!slicer.atEndOfLines()) readItem();
  slicer.expectEnd();
  return items;
}
