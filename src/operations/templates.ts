import { invalid } from '../domain/errors.js';
import { RESERVED_PREFIX, type Viewer } from '../domain/event.js';
import { OVER_RENDER_LIMIT, toOutgoing } from '../domain/message.js';
import { checkedTemplate, Template } from '../domain/template.js';
import type { Services } from '../services.js';
import { type CatalogueReader, exampleOf } from './catalogue.js';
import { requireEvent } from './events.js';

/** A stored event, or else a type with the given payload or the catalogue's example. */
export interface Sample {
  eventId?: string | undefined;
  type?: string | undefined;
  payload?: Buffer | undefined;
  reader: CatalogueReader;
}

async function eventOf(services: Services, viewer: Viewer | undefined, { eventId, type, payload, reader }: Sample) {
  if (eventId !== undefined) {
    if (type !== undefined || payload) throw invalid('event_id cannot go with event or payload. Keep one of them.');
    return requireEvent(services, eventId, viewer);
  }
  const made = { id: 'evt_example', position: Date.now() * 1000, type: type ?? `${RESERVED_PREFIX}test` };
  return {
    ...made,
    payload: payload ?? (type === undefined ? Buffer.from('{}') : (await exampleOf(services, type, reader)).payload),
  };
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
