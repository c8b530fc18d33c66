import { maySee, type StoredEvent, type Viewer } from './event.js';
import { compileFilter } from './filter.js';
import { matchesPattern } from './pattern.js';
import type { Subscription } from './subscription.js';

export type Exclusion = 'not_in_audience' | 'other_type' | 'filtered_out';

/** Makes the test that says why an event is not for the subscription, or undefined when it is. */
export function exclusionTest(
  subscription: Subscription,
  viewer: Viewer,
): (event: StoredEvent) => Exclusion | undefined {
  const passes = subscription.options.filter && compileFilter(subscription.options.filter);
  return (event) => {
    if (!maySee(viewer, event)) return 'not_in_audience';
    if (!matchesPattern(subscription.event, event.type)) return 'other_type';
    return passes && !passes(JSON.parse(event.payload.toString())) ? 'filtered_out' : undefined;
  };
}
