import { invalid, notFound, type Problem } from '../domain/errors.js';
import { type NewEvent, RESERVED_PREFIX } from '../domain/event.js';
import { isoTime } from '../domain/units.js';
import type { Services } from '../services.js';
import type { EventType } from '../store/log/event-types.js';

export interface CatalogueReader {
  /** Absent for one who sees every type. */
  featureFlags?: string[] | undefined;
}

export type TypeChanges = Partial<Omit<EventType, 'name' | 'created_at' | 'updated_at'>>;

export function unknownType(): Problem {
  return notFound('The catalogue has no event type of that name.');
}

function isShown({ feature_flags: needed }: EventType, { featureFlags }: CatalogueReader): boolean {
  return !needed || !featureFlags || needed.some((flag) => featureFlags.includes(flag));
}

/** By name, archived ones included. */
export async function listEventTypes({ store }: Services, reader: CatalogueReader): Promise<EventType[]> {
  const types = [...(await store.eventTypes.current()).types.values()];
  return types.filter((type) => isShown(type, reader)).sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function getEventType({ store }: Services, name: string, reader: CatalogueReader): Promise<EventType> {
  const type = (await store.eventTypes.current()).types.get(name);
  if (!type || !isShown(type, reader)) throw unknownType();
  return type;
}

/** Creates the type or changes it as it stands, again if another change came between. */
export async function changeEventType(
  { store }: Services,
  name: string,
  change: (current: EventType | undefined) => TypeChanges,
): Promise<{ type: EventType; created: boolean }> {
  if (name.startsWith(RESERVED_PREFIX)) throw invalid(`name cannot start with "${RESERVED_PREFIX}".`);
  for (;;) {
    const current = (await store.eventTypes.current()).types.get(name);
    // The time tells one state of the type from the next, so it always moves on.
    const now = isoTime(Math.max(Date.now(), current ? Date.parse(current.updated_at) + 1 : 0));
    const { updated_at: before, ...kept } = current ?? {
      description: null,
      example: null,
      schema: null,
      updated_at: now,
    };
    const type = { created_at: before, ...kept, ...change(current), name, updated_at: now };
    if (await store.eventTypes.write(name, current, type)) return { type, created: !current };
  }
}

export async function deleteEventType(services: Services, name: string): Promise<void> {
  while (!(await services.store.eventTypes.write(name, await getEventType(services, name, {}), undefined)));
}

/** Its own example, or else one from the newest of its Svix schemas. Null when there is none. */
export function exampleIn({ example, schemas = {} }: EventType, index = 0): unknown {
  const newest = Object(Object.values(schemas).at(-1));
  const given = Array.isArray(newest.examples) ? newest.examples : [newest.example];
  return (example === null ? given : [example])[index] ?? null;
}

/** An event for trying a subscription out. A type with no example gets an empty object. */
export async function exampleOf(
  services: Services,
  name: string,
  reader: CatalogueReader,
  index = 0,
): Promise<Pick<NewEvent, 'type' | 'payload'>> {
  const example = exampleIn(await getEventType(services, name, reader), index);
  if (example === null && index > 0) throw invalid('exampleIndex names no example of this event type.');
  return { type: name, payload: Buffer.from(JSON.stringify(example ?? {})) };
}
