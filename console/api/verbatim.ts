/** Reads the answers that carry a producer's JSON, and keeps that as text: parsing would round its numbers. */
import { membersOf } from '../text/json.js';
import { requestText, withQuery } from './client.js';
import type { EventType, LoggedEvent, Page } from './types.js';

/** A search for a rare type can come back empty before the end of the log. This many such pages are passed over. */
const MAX_EMPTY_PAGES = 20;

function parseKeeping<T>(text: string, field: string): T {
  const members = [...membersOf(text)].map(([name, value]) => [name, name === field ? value : JSON.parse(value)]);
  return Object.fromEntries(members);
}

async function getPageKeeping<T>(target: string, field: string): Promise<Page<T> & { has_more?: boolean }> {
  const page = parseKeeping<{ data: string; next: string | null }>(await requestText('GET', target), 'data');
  return { ...page, data: [...membersOf(page.data).values()].map((item) => parseKeeping<T>(item, field)) };
}

export async function getEvent(target: string): Promise<LoggedEvent> {
  return parseKeeping(await requestText('GET', target), 'payload');
}

export async function getEvents(target: string): Promise<Page<LoggedEvent>> {
  let page = await getPageKeeping<LoggedEvent>(target, 'payload');
  for (let passed = 0; page.data.length === 0 && page.has_more && passed < MAX_EMPTY_PAGES; passed++) {
    const [base = '', query] = target.split('?');
    const onward = { ...Object.fromEntries(new URLSearchParams(query)), cursor: page.next ?? undefined };
    page = await getPageKeeping<LoggedEvent>(withQuery(base, onward), 'payload');
  }
  return { data: page.data, next: page.has_more ? page.next : null };
}

export function getEventTypes(target: string): Promise<Page<EventType>> {
  return getPageKeeping(target, 'example');
}
