import { notFound } from '../domain/errors.js';
import { maySee, type StoredEvent, type Viewer } from '../domain/event.js';
import type { Services } from '../services.js';

/** An event that an account may not see does not exist for it. */
export async function requireEvent(
  { store: { log } }: Services,
  id: string,
  viewer: Viewer | undefined,
): Promise<StoredEvent> {
  const position = log.positionOf(id);
  const event = position && (await log.get(position));
  if (!event || (viewer && !maySee(viewer, event)))
    throw notFound('There is no event with that id, or it is past its retention.');
  return event;
}
