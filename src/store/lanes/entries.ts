import type { EventHead } from '../../domain/event.js';

/**
 * What a lane stores for one delivery: `<position>:<payload bytes>`. With the size at hand, a worker knows what
 * a delivery costs before it loads the event.
 */
export type Entry = string;

export function entryOf(event: EventHead): Entry {
  return `${event.position}:${event.bytes}`;
}

export function positionOfEntry(entry: Entry): number {
  return Number.parseInt(entry, 10);
}
