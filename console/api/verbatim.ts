/** Parses the answers that carry a producer's JSON, and keeps that as text: parsing would round its numbers. */
import { membersOf } from '../text/json.js';

function parseKeeping(text: string, field: string): Record<string, unknown> {
  const members = [...membersOf(text)].map(([name, value]) => [name, name === field ? value : JSON.parse(value)]);
  return Object.fromEntries(members);
}

function parsePageKeeping(text: string, field: string): object {
  const { data, next, has_more: hasMore = true } = parseKeeping(text, 'data');
  const items = [...membersOf(String(data)).values()].map((item) => parseKeeping(item, field));
  // The log gives a cursor at its end too, for those who wait for more.
  return { data: items, next: hasMore ? next : null };
}

export function parseAnswer(operation: string, text: string): unknown {
  if (operation === 'getEvent') return parseKeeping(text, 'payload');
  if (operation === 'listEvents') return parsePageKeeping(text, 'payload');
  if (operation === 'listEventTypes') return parsePageKeeping(text, 'example');
  return JSON.parse(text || 'null');
}
