import { invalid, notFound } from '../domain/errors.js';
import { RESERVED_PREFIX, type Viewer } from '../domain/event.js';
import { OVER_RENDER_LIMIT, toOutgoing } from '../domain/message.js';
import { checkedTemplate, Template } from '../domain/template.js';
import type { Services } from '../services.js';
import { requireEvent } from './events.js';

/** A stored event, or else a type with the given payload or the catalogue's example. */
export interface Sample {
  eventId?: string | undefined;
  type?: string | undefined;
  payload?: Buffer | undefined;
}

async function exampleOf({ store }: Services, type: string): Promise<Buffer> {
  const entry = (await store.eventTypes.current()).types.get(type);
  if (!entry) throw notFound('event is no type of the catalogue. Give a payload beside it.');
  return Buffer.from(JSON.stringify(entry.example ?? {}));
}

async function eventOf(services: Services, viewer: Viewer | undefined, { eventId, type, payload }: Sample) {
  if (eventId !== undefined) {
    if (type !== undefined || payload) throw invalid('event_id cannot go with event or payload. Keep one of them.');
    return requireEvent(services, eventId, viewer);
  }
  const made = { id: 'evt_example', position: Date.now() * 1000, type: type ?? `${RESERVED_PREFIX}test` };
  return { ...made, payload: payload ?? (type === undefined ? Buffer.from('{}') : await exampleOf(services, type)) };
}

/** The very bytes that a subscription with this template would be sent. */
export async function previewTemplate(
  services: Services,
  viewer: Viewer | undefined,
  template: unknown,
  sample: Sample,
): Promise<Buffer> {
  if (template === null) throw invalid('template must not be null, which stands for no template.');
  const compiled = new Template(checkedTemplate(template));
  const body = compiled.render(toOutgoing(await eventOf(services, viewer, sample), services.settings.source));
  if (!body) throw invalid(OVER_RENDER_LIMIT);
  return body;
}
