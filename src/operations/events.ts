import { notFound, type Problem } from '../domain/errors.js';
import { END_OF_LOG, maySee, type StoredEvent, type Viewer } from '../domain/event.js';
import type { EventQuery } from '../domain/history.js';
import { matchesPattern } from '../domain/pattern.js';
import type { Services } from '../services.js';

export interface EventRequest extends Omit<EventQuery, 'count'> {
  limit: number;
}

export interface EventPage {
  events: StoredEvent[];
  more: boolean;
}

/** A page ends here, however few events it has. */
const MAX_PAGE_BYTES = 8 * 1024 * 1024;

function unknownEvent(): Problem {
  return notFound('There is no event with that id, or it is past its retention.');
}

/** An event that an account may not see does not exist for it. */
export async function requireEvent(services: Services, id: string, viewer: Viewer | undefined): Promise<StoredEvent> {
  const event = (await eventsById(services, [id], (found) => found)).get(id);
  if (!event || (viewer && !maySee(viewer, event))) throw unknownEvent();
  return event;
}

/** What `pick` makes of each of the events that exist. Only that is kept, as their payloads can be large. */
export async function eventsById<T>(
  { store, history }: Services,
  ids: string[],
  pick: (event: StoredEvent) => T,
): Promise<Map<string, T>> {
  const positions = [...new Set(ids)].flatMap((id) => store.log.positionOf(id) ?? []).sort((a, b) => a - b);
  const found = new Map<string, T>();
  for await (const some of history.eventsAt(positions)) for (const event of some) found.set(event.id, pick(event));
  return found;
}

export async function erasePayload({ store, history }: Services, id: string): Promise<void> {
  const position = store.log.positionOf(id);
  if (!position || !(await history.erasePayload(position))) throw unknownEvent();
}

/** Every event of the range, read `count` at a time. */
export async function* walkEvents({ history }: Services, query: EventQuery): AsyncGenerator<StoredEvent> {
  for (let rest = query; ; ) {
    const events = await history.events(rest);
    const last = events.at(-1);
    if (!last) return;
    yield* events;
    rest = query.newestFirst ? { ...query, through: last.position - 1 } : { ...query, after: last.position };
  }
}

/** Only the last page can be empty. */
export async function listEvents(services: Services, { limit, ...query }: EventRequest): Promise<EventPage> {
  const events: StoredEvent[] = [];
  let bytes = 0;
  for await (const event of walkEvents(services, { ...query, count: limit + 1 })) {
    if (events.length === limit || bytes > MAX_PAGE_BYTES) return { events, more: true };
    events.push(event);
    bytes += event.payload.length;
  }
  return { events, more: false };
}

/**
 * A cursor from which only later events follow. An account's is that of its own newest event, as the end of the log
 * would tell when another's came.
 */
export async function newestPosition(
  { store, history }: Services,
  viewer: Viewer | undefined,
  { after = 0, through = END_OF_LOG } = {},
): Promise<number> {
  if (!viewer) return Math.max(after, Math.min((await store.log.end()).position, through));
  const [newest] = await history.events({ after, through, viewer, count: 1, newestFirst: true });
  return newest?.position ?? after;
}

/** The first page that has events, or the empty one at which the signal ended the wait. */
async function awaitEvents(
  services: Services,
  request: EventRequest,
  until: AbortSignal | undefined,
): Promise<EventPage & { through: number }> {
  const { log, feed } = services.store;
  let wake = (): void => {};
  const stopListening =
    until &&
    feed.listen(request.viewer?.userId, (head) => {
      if (!head || (request.patterns?.some((pattern) => matchesPattern(pattern, head.type)) ?? true)) wake();
    });
  until?.addEventListener('abort', () => wake());
  try {
    for (let { after } = request; ; ) {
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const { position: through } = await log.end();
      const page = await listEvents(services, { ...request, after, through });
      if (page.events.length > 0 || !until || until.aborted) return { ...page, through };
      after = Math.max(after, through);
      await woken;
    }
  } finally {
    stopListening?.();
  }
}

/** A page, oldest first, and where to resume. With `until`, it waits for an event until that signal. */
export async function pullEvents(
  services: Services,
  request: EventRequest,
  until?: AbortSignal,
): Promise<EventPage & { next: number }> {
  const { events, more, through } = await awaitEvents(services, request, until);
  const after = events.at(-1)?.position ?? request.after;
  // The cursor passes what the request left out, so that the next one does not look at it again.
  const hasPassedOver = !more && (request.patterns || request.channel !== undefined);
  const next = hasPassedOver ? await newestPosition(services, request.viewer, { after, through }) : after;
  return { events, more, next };
}
