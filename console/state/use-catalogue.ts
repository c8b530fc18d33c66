import { read } from '../api/client.js';
import type { EventType } from '../api/types.js';
import { ONCE, type Resource, useLoaded } from './use-resource.js';

async function readCatalogue(): Promise<EventType[]> {
  const types: EventType[] = [];
  let cursor: string | undefined;
  do {
    const page = await read('listEventTypes', { query: { limit: 1000, cursor } });
    types.push(...page.data);
    cursor = page.next ?? undefined;
  } while (cursor);
  return types;
}

/** The whole catalogue, which a search or a tree needs. */
export function useCatalogue(): Resource<EventType[]> {
  return useLoaded('catalogue', readCatalogue, ONCE);
}
