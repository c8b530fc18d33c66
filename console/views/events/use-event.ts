import { path } from '../../api/client.js';
import type { LoggedEvent } from '../../api/types.js';
import { getEvent } from '../../api/verbatim.js';
import { type Resource, useResource } from '../../state/use-resource.js';

export function useEvent(id: string): Resource<LoggedEvent> {
  return useResource(path`/events/${id}`, { load: getEvent, refreshMs: () => false });
}
