import { Problem } from './errors.js';
import { END_OF_LOG, type EventHead, maySee, type StoredEvent, type Viewer } from './event.js';
import { compileFilter, type Filter } from './filter.js';
import { matchesPattern } from './pattern.js';
import type { Definition } from './subscription.js';

export type Exclusion = 'not_in_audience' | 'other_type' | 'other_channel' | 'filtered_out';

/** Which of its account's events a subscription gets. */
export interface Selection {
  events: string[];
  channels: string[];
  filter: Filter | null;
}

/** A selection with the positions that it holds for. */
export interface Span extends Selection {
  after: number;
  through: number;
}

/** What the fan-out needs to know of a subscription. */
export interface Route extends Viewer, Omit<Selection, 'channels'> {
  channels?: string[] | undefined;
  /** What it selected before, oldest first, for the events that the fan-out had not come to when that changed. */
  earlier?: Omit<Span, 'after'>[] | undefined;
}

/** Every change writes the route whole, and every worker reads it. */
const MAX_EARLIER_BYTES = 256 * 1024;
const NO_CHANNELS: string[] = [];

export function selectionOf({ events, channels, options, disabled }: Definition): Selection {
  return disabled ? { events: [], channels: [], filter: null } : { events, channels, filter: options.filter };
}

export function routeOf({ userId, erasedThrough }: Viewer, { events, channels, filter }: Selection): Route {
  return { userId, erasedThrough, events, channels: channels.length > 0 ? channels : undefined, filter };
}

export function spansOf({ events, channels = NO_CHANNELS, filter, earlier = [] }: Route): Span[] {
  const spans = [...earlier, { events, channels, filter, through: END_OF_LOG }];
  return spans.map((span, i) => ({ ...span, after: spans[i - 1]?.through ?? 0 }));
}

/** The route of a subscription that selects otherwise after the position `at`. The fan-out has come to `routed`. */
export function reselected(route: Route, selection: Selection, { at, routed }: { at: number; routed: number }): Route {
  const earlier = spansOf(route)
    .map((span) => ({ ...span, through: Math.min(span.through, at) }))
    .filter(({ after, through }) => through > Math.max(after, routed))
    .map(({ after: _, ...span }) => span);
  if (JSON.stringify(earlier).length > MAX_EARLIER_BYTES) {
    const detail =
      'The subscription has had too many changes that the workers have yet to come to. Nothing was changed; try again when they have caught up.';
    throw new Problem(503, 'routing_behind', detail, 5);
  }
  return { ...routeOf(route, selection), earlier: earlier.length > 0 ? earlier : undefined };
}

export function exclusionByHead(
  { events, channels }: Omit<Selection, 'filter'>,
  event: Pick<EventHead, 'type' | 'channels'>,
): Exclusion | undefined {
  if (!events.some((pattern) => matchesPattern(pattern, event.type))) return 'other_type';
  const sharesOne = channels.length === 0 || event.channels?.some((channel) => channels.includes(channel));
  return sharesOne ? undefined : 'other_channel';
}

/** Makes the test that says why an event is not for the subscription as it is now, or undefined when it is. */
export function exclusionTest(subscription: Definition, viewer: Viewer): (event: StoredEvent) => Exclusion | undefined {
  const passes = subscription.options.filter && compileFilter(subscription.options.filter);
  return (event) => {
    if (!maySee(viewer, event)) return 'not_in_audience';
    const exclusion = exclusionByHead(subscription, event);
    if (exclusion) return exclusion;
    return passes && !passes(JSON.parse(event.payload.toString())) ? 'filtered_out' : undefined;
  };
}
